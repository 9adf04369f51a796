(* What canmaster's blocks need of a runtime, for CODESYS V3 on Linux with the libraries SysShm and SysTypes.
   This file has never been compiled: it is written from the interface description of SysShm. *)

(* Each call maps the segment anew. BASE is 0 if there is none. *)
FUNCTION_BLOCK CM_MAPPING
  VAR_INPUT
    INSTANCE : STRING;
  END_VAR
  VAR_OUTPUT
    BASE : ULINT;
  END_VAR
  VAR
    path : STRING := '/canmaster.';
    given : POINTER TO BYTE;
    handle : RTS_IEC_HANDLE := RTS_INVALID_HANDLE;
    outcome : RTS_IEC_RESULT;
    size : __UXINT;
    address : __UXINT;
    i : INT;
  END_VAR
  IF handle <> RTS_INVALID_HANDLE THEN
    SysSharedMemoryClose(handle);
  END_IF;
  given := ADR(INSTANCE);
  FOR i := 0 TO 63 DO
    path[11 + i] := given[i];
  END_FOR;
  BASE := 0;
  size := 16#80000;
  handle := SysSharedMemoryOpen2(path, 0, ADR(size), ADR(outcome));
  IF handle <> RTS_INVALID_HANDLE AND size >= 16#80000 THEN
    address := SysSharedMemoryGetPointer(handle, ADR(outcome));
    BASE := TO_ULINT(address);
  END_IF;
END_FUNCTION_BLOCK

(* One aligned 32-bit load. Without barriers, the checksums make up for a processor that reorders. *)
FUNCTION CM_LOAD : UDINT
  VAR_INPUT
    BASE : ULINT;
    OFFSET : UDINT;
  END_VAR
  VAR
    place : POINTER TO UDINT;
  END_VAR
  place := TO___UXINT(BASE + OFFSET);
  CM_LOAD := place^;
END_FUNCTION

(* One aligned 32-bit store. *)
FUNCTION CM_STORE : BOOL
  VAR_INPUT
    BASE : ULINT;
    OFFSET : UDINT;
    VALUE : UDINT;
  END_VAR
  VAR
    place : POINTER TO UDINT;
  END_VAR
  place := TO___UXINT(BASE + OFFSET);
  place^ := VALUE;
  CM_STORE := TRUE;
END_FUNCTION

(* A steady clock in ms that wraps, less MOMENT. *)
FUNCTION CM_MS_SINCE : UDINT
  VAR_INPUT
    MOMENT : UDINT;
  END_VAR
  CM_MS_SINCE := TIME_TO_UDINT(TIME()) - MOMENT;
END_FUNCTION

(* The next four turn a bit pattern into a real and back. *)
FUNCTION CM_REAL_OF : REAL
  VAR_INPUT
    PATTERN : LWORD;
  END_VAR
  VAR
    place : POINTER TO REAL;
  END_VAR
  place := ADR(PATTERN);
  CM_REAL_OF := place^;
END_FUNCTION

FUNCTION CM_LREAL_OF : LREAL
  VAR_INPUT
    PATTERN : LWORD;
  END_VAR
  VAR
    place : POINTER TO LREAL;
  END_VAR
  place := ADR(PATTERN);
  CM_LREAL_OF := place^;
END_FUNCTION

FUNCTION CM_REAL_BITS : LWORD
  VAR_INPUT
    VALUE : REAL;
  END_VAR
  VAR
    place : POINTER TO DWORD;
  END_VAR
  place := ADR(VALUE);
  CM_REAL_BITS := DWORD_TO_LWORD(place^);
END_FUNCTION

FUNCTION CM_LREAL_BITS : LWORD
  VAR_INPUT
    VALUE : LREAL;
  END_VAR
  VAR
    place : POINTER TO LWORD;
  END_VAR
  place := ADR(VALUE);
  CM_LREAL_BITS := place^;
END_FUNCTION
