(* canmaster's function blocks for OpenPLC v3. Their bodies are calls of the hardware layer. *)

(* Without this block the PLC is in RUN while OpenPLC is. After the watchdog, RUN has to fall and rise. *)
FUNCTION_BLOCK CM_CONTROL
  VAR_INPUT
    RUN : BOOL := TRUE;
  END_VAR
  VAR_OUTPUT
    READY : BOOL;   (* this scan has inputs *)
    RUNNING : BOOL; (* in RUN, as the daemon sees it *)
    EXPIRED : BOOL; (* the watchdog has run out *)
  END_VAR
  {{
    void canmaster_block_control(uint8_t, uint8_t&, uint8_t&, uint8_t&);
    canmaster_block_control(data__->RUN.value, data__->READY.value, data__->RUNNING.value, data__->EXPIRED.value);
  }}
  RETURN;
END_FUNCTION_BLOCK

FUNCTION_BLOCK CM_NODE
  VAR_INPUT
    NODEID : BYTE;
  END_VAR
  VAR_OUTPUT
    STATE : USINT; (* 0 unassigned or unknown, 1 absent, 2 booting, 3 running, 4 halted, 5 lost, 6 failed *)
    NMT : USINT;
    LOSSES : UINT;
    VALID : BOOL;  (* all its inputs are; for a node without any, it is running *)
  END_VAR
  {{
    void canmaster_block_node(uint8_t, uint8_t&, uint8_t&, uint16_t&, uint8_t&);
    canmaster_block_node(data__->NODEID.value, data__->STATE.value, data__->NMT.value, data__->LOSSES.value,
                         data__->VALID.value);
  }}
  RETURN;
END_FUNCTION_BLOCK

(* An SDO transfer starts in each call that finds REQUEST set and BUSY not. SLOT_MASTER is ignored. *)
FUNCTION_BLOCK CM_SFC219
  VAR_INPUT
    REQUEST : BOOL;
    SLOT_MASTER : BYTE;
    NODEID : BYTE;
    TRANSFERTYP : BYTE;
    INDEX : DWORD;
    SUBINDEX : DWORD;
  END_VAR
  VAR_OUTPUT
    CANOPENERROR : DWORD;
    RETVAL : WORD;
    BUSY : BOOL;
  END_VAR
  VAR_IN_OUT
    DATABUFFER : DWORD;
  END_VAR
  VAR
    JOB : UDINT;
    READING : BOOL;
  END_VAR
  {{
    void canmaster_block_sfc219(uint8_t, uint8_t, uint8_t, uint32_t, uint32_t, uint32_t&, uint16_t&, uint8_t&,
                                uint32_t&, uint32_t&, uint8_t&);
    canmaster_block_sfc219(data__->REQUEST.value, data__->NODEID.value, data__->TRANSFERTYP.value,
                           data__->INDEX.value, data__->SUBINDEX.value, data__->CANOPENERROR.value,
                           data__->RETVAL.value, data__->BUSY.value, data__->DATABUFFER.value, data__->JOB.value,
                           data__->READING.value);
  }}
  RETURN;
END_FUNCTION_BLOCK

(* COMMAND: 1 start, 2 stop, 128 pre-operational, 129 reset, 130 reset communication. Node 0 is all. *)
FUNCTION_BLOCK CM_NMT
  VAR_INPUT
    REQUEST : BOOL;
    NODEID : BYTE;
    COMMAND : BYTE;
  END_VAR
  VAR_OUTPUT
    BUSY : BOOL;
    FAILED : BOOL;
  END_VAR
  VAR
    JOB : UDINT;
  END_VAR
  {{
    void canmaster_block_nmt(uint8_t, uint8_t, uint8_t, uint8_t&, uint8_t&, uint32_t&);
    canmaster_block_nmt(data__->REQUEST.value, data__->NODEID.value, data__->COMMAND.value, data__->BUSY.value,
                        data__->FAILED.value, data__->JOB.value);
  }}
  RETURN;
END_FUNCTION_BLOCK

(* Each call takes the oldest event that no call has taken. *)
FUNCTION_BLOCK CM_EVENT
  VAR_OUTPUT
    FOUND : BOOL;
    KIND : UINT;
    NODEID : BYTE;
    EMCY_CODE : WORD;
    EMCY_REGISTER : BYTE;
    MISSED : UDINT;
  END_VAR
  {{
    void canmaster_block_event(uint8_t&, uint16_t&, uint8_t&, uint16_t&, uint8_t&, uint32_t&);
    canmaster_block_event(data__->FOUND.value, data__->KIND.value, data__->NODEID.value, data__->EMCY_CODE.value,
                          data__->EMCY_REGISTER.value, data__->MISSED.value);
  }}
  RETURN;
END_FUNCTION_BLOCK
