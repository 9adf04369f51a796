(* The types and the records of format 1 of the process image. A program uses image.st and services.st. *)

TYPE
  CM_IMAGE : ARRAY[0..2047] OF UDINT;
  CM_PAYLOAD : ARRAY[0..4363] OF UDINT;
  CM_NODE_WORDS : ARRAY[0..255] OF UDINT;

  (* What the blocks of one SLOT_MASTER share. *)
  CM_LINK : STRUCT
    base : ULINT; (* 0 without a segment of this format *)
    alive : BOOL;
    attached : BOOL; (* the layout is the program's, and inputs have been read in it *)
    seated : BOOL;
    plc_running : BOOL;
    start : UDINT;
    layout : UDINT;
    image_bytes : UDINT;
    session : UDINT;
    granted : UDINT;
    expired_session : UDINT;
    expired_epoch : UDINT;
    start_seen : UDINT;
    losses_seen : UDINT;
    order : UDINT;
    taken_mailboxes : DWORD;
    has_inputs : BOOL;
    nodes : CM_NODE_WORDS;
  END_STRUCT;
  CM_LINKS : ARRAY[0..32] OF CM_LINK;
END_TYPE

(* COUNT bits of PATTERN from bit FIRST on, moved to bit PLACE. *)
FUNCTION CM_FIELD : LWORD
  VAR_INPUT
    PATTERN : LWORD;
    FIRST : UINT;
    COUNT : UINT;
    PLACE : UINT;
  END_VAR
  CM_FIELD := SHL(SHR(SHL(PATTERN, 64 - FIRST - COUNT), 64 - COUNT), PLACE);
END_FUNCTION

(* Extends the sign of a number of COUNT bits. *)
FUNCTION CM_WIDEN : LWORD
  VAR_INPUT
    PATTERN : LWORD;
    COUNT : UINT;
  END_VAR
  CM_WIDEN := PATTERN;
  IF SHR(PATTERN, COUNT - 1) <> 0 THEN
    CM_WIDEN := PATTERN OR SHL(LWORD#16#FFFFFFFFFFFFFFFF, COUNT - 1);
  END_IF;
END_FUNCTION

(* Copies record NUMBER of the channel at offset CHANNEL, or with NEWEST its newest one. *)
FUNCTION_BLOCK CM_RECORD_READER
  VAR_INPUT
    BASE : ULINT;
    CHANNEL : UDINT;
    SLOT_COUNT : UDINT;
    SLOT_BYTES : UDINT;
    LEAST_BYTES : UDINT;
    NEWEST : BOOL;
    NUMBER : UDINT;
  END_VAR
  VAR_OUTPUT
    WHOLE : BOOL;
    LENGTH : UDINT;
    WORDS : CM_PAYLOAD;
  END_VAR
  VAR
    wanted, place, sum_a, sum_b, i : UDINT;
    tries : INT;
  END_VAR
  WHOLE := FALSE;
  FOR tries := 1 TO 4 DO
    wanted := NUMBER;
    IF NEWEST THEN
      wanted := CM_LOAD(BASE, CHANNEL);
    END_IF;
    place := CHANNEL + 64 + (wanted MOD SLOT_COUNT) * SLOT_BYTES;
    LENGTH := CM_LOAD(BASE, place + 4);
    IF LENGTH >= LEAST_BYTES AND LENGTH <= SLOT_BYTES - 16 AND LENGTH MOD 4 = 0 THEN
      sum_a := 1 + wanted + LENGTH;
      sum_b := 1 + wanted + sum_a;
      FOR i := 0 TO LENGTH / 4 - 1 DO
        WORDS[i] := CM_LOAD(BASE, place + 16 + 4 * i);
        sum_a := sum_a + WORDS[i];
        sum_b := sum_b + sum_a;
      END_FOR;
      WHOLE := sum_a = CM_LOAD(BASE, place + 8) AND sum_b = CM_LOAD(BASE, place + 12);
      WHOLE := WHOLE AND wanted = CM_LOAD(BASE, place);
    END_IF;
    IF WHOLE OR NOT NEWEST OR wanted = CM_LOAD(BASE, CHANNEL) THEN
      RETURN;
    END_IF;
  END_FOR;
END_FUNCTION_BLOCK

(* Each call adds VALUE to record NUMBER. The one that brings it to LENGTH bytes publishes it. *)
FUNCTION_BLOCK CM_RECORD_WRITER
  VAR_INPUT
    BASE : ULINT;
    CHANNEL : UDINT;
    SLOT_COUNT : UDINT;
    SLOT_BYTES : UDINT;
    NUMBER : UDINT;
    LENGTH : UDINT;
    VALUE : UDINT;
  END_VAR
  VAR
    place, sum_a, sum_b, written : UDINT;
    stored : BOOL;
  END_VAR
  IF written = 0 THEN
    place := CHANNEL + 64 + (NUMBER MOD SLOT_COUNT) * SLOT_BYTES;
    stored := CM_STORE(BASE, place, NUMBER);
    stored := CM_STORE(BASE, place + 4, LENGTH);
    sum_a := 1 + NUMBER + LENGTH;
    sum_b := 1 + NUMBER + sum_a;
  END_IF;
  stored := CM_STORE(BASE, place + 16 + written, VALUE);
  sum_a := sum_a + VALUE;
  sum_b := sum_b + sum_a;
  written := written + 4;
  IF written >= LENGTH THEN
    stored := CM_STORE(BASE, place + 8, sum_a);
    stored := CM_STORE(BASE, place + 12, sum_b);
    stored := CM_STORE(BASE, CHANNEL, NUMBER);
    written := 0;
  END_IF;
END_FUNCTION_BLOCK
