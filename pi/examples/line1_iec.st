(* The PLC program of line1.json for a runtime that maps the image itself. The blocks of canmaster and
   `canmaster export st-blocks line1.json` go before it. *)

PROGRAM line
  VAR
    fetch : line1_read;
    commit : line1_write;
    inputs : line1_inputs;
    valid : line1_validity;
    outputs : line1_outputs;
    sdo : CM_SFC219;
    device_type : DWORD;
  END_VAR
  fetch(SLOT_MASTER := 1, INPUTS := inputs, VALID := valid);

  (* The drive is asked what it is until it has answered. *)
  sdo(REQUEST := device_type = 0, SLOT_MASTER := 1, NODEID := 5, TRANSFERTYP := 16#40, INDEX := 16#1000,
      SUBINDEX := 0, DATABUFFER := device_type);

  IF valid.panel_start AND inputs.panel_start AND (device_type AND 16#FFFF) = 402 THEN
    outputs.drive_control := 15;
  ELSE
    outputs.drive_control := 6;
  END_IF;

  commit(SLOT_MASTER := 1, RUN := TRUE, OUTPUTS := outputs);
END_PROGRAM

CONFIGURATION Config0
  VAR_GLOBAL
    CM_SLOTS : CM_LINKS;
  END_VAR
  RESOURCE Res0 ON PLC
    TASK scan(INTERVAL := T#10ms, PRIORITY := 0);
    PROGRAM machine WITH scan : line;
  END_RESOURCE
END_CONFIGURATION
