(* Copies the inputs of the node "echo" to its outputs, and takes orders from the inputs of the node "desk".
   A new serial number starts an NMT command if there is one, or else an SDO transfer. *)

PROGRAM desk
  VAR
    fetch : net_read;
    commit : net_write;
    i : net_inputs;
    valid : net_validity;
    o : net_outputs;
    sdo : CM_SFC219;
    command : CM_NMT;
    node : CM_NODE;
    event : CM_EVENT;
    data : DWORD;
    begun : USINT;
    begin : BOOL;
  END_VAR
  fetch(SLOT_MASTER := 32, INPUTS := i, VALID := valid);
  o.echo_flag_out := i.echo_flag;
  o.echo_odd_out := i.echo_odd;
  o.echo_wide_out := i.echo_wide;
  o.echo_real_out := i.echo_real * 2.0;
  o.echo_double_out := i.echo_double * 2.0;
  o.desk_negative := i.echo_odd < 0 AND i.echo_wide < 0;
  o.desk_echo_valid := valid.echo_wide;

  begin := i.desk_serial <> begun AND valid.desk_serial;
  IF begin THEN
    begun := i.desk_serial;
    data := UDINT_TO_DWORD(i.desk_data);
  END_IF;
  sdo(REQUEST := begin AND i.desk_command = 0, SLOT_MASTER := 32, NODEID := USINT_TO_BYTE(i.desk_node),
      TRANSFERTYP := USINT_TO_BYTE(i.desk_kind), INDEX := UINT_TO_DWORD(i.desk_index), SUBINDEX := 0,
      DATABUFFER := data);
  command(REQUEST := begin AND i.desk_command <> 0, SLOT_MASTER := 32, NODEID := USINT_TO_BYTE(i.desk_node),
          COMMAND := USINT_TO_BYTE(i.desk_command));
  IF NOT (sdo.BUSY OR command.BUSY) THEN
    o.desk_done := begun;
  END_IF;
  o.desk_retval := WORD_TO_UINT(sdo.RETVAL);
  o.desk_result := DWORD_TO_UDINT(SEL(sdo.RETVAL > 4, data, sdo.CANOPENERROR));
  o.desk_refused := command.FAILED;

  node(SLOT_MASTER := 32, NODEID := 5);
  o.desk_state := node.STATE;
  o.desk_losses := node.LOSSES;
  event(SLOT_MASTER := 32);
  IF event.FOUND AND event.KIND = 10 AND event.NODEID = 5 THEN
    o.desk_emcy := WORD_TO_UINT(event.EMCY_CODE);
  END_IF;

  commit(SLOT_MASTER := 32, RUN := NOT i.desk_stop, OUTPUTS := o);
END_PROGRAM

CONFIGURATION Config0
  VAR_GLOBAL
    CM_SLOTS : CM_LINKS;
  END_VAR
  RESOURCE Res0 ON PLC
    TASK scan(INTERVAL := T#10ms, PRIORITY := 0);
    PROGRAM machine WITH scan : desk;
  END_RESOURCE
END_CONFIGURATION
