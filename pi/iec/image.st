(* The cycle: CM_READ first, CM_WRITE last, both in every cycle and in the same task as all other blocks.
   The configuration needs the global variable CM_SLOTS : CM_LINKS. *)

(* One snapshot of the inputs. Without one, READY is FALSE and every input is 0 and invalid. *)
FUNCTION_BLOCK CM_READ
  VAR_INPUT
    SLOT_MASTER : BYTE; (* 0 to 32: any number that the blocks of one daemon share *)
    INSTANCE : STRING;
    FINGERPRINT : LWORD;
  END_VAR
  VAR_OUTPUT
    READY : BOOL;
    WRONG_LAYOUT : BOOL;
  END_VAR
  VAR_IN_OUT
    IMAGE : CM_IMAGE;
    VALIDITY : CM_IMAGE;
  END_VAR
  VAR_EXTERNAL
    CM_SLOTS : CM_LINKS;
  END_VAR
  VAR
    link : CM_LINK;
    mapping : CM_MAPPING;
    copy : CM_RECORD_READER;
    has_mapped, knows_life, life_is_fresh, has_daemon, has_status : BOOL;
    mapped_at, life, life_changed_at, image_words, i : UDINT;
  END_VAR
  READY := FALSE;
  IF SLOT_MASTER <= 32 THEN
    link := CM_SLOTS[BYTE_TO_INT(SLOT_MASTER)];
    (* A daemon that has left may have taken the segment with it. *)
    IF NOT link.alive AND (NOT has_mapped OR CM_MS_SINCE(mapped_at) >= 1000) THEN
      mapping(INSTANCE := INSTANCE);
      has_mapped := TRUE;
      mapped_at := CM_MS_SINCE(0);
    END_IF;
    link.base := 0;
    IF mapping.BASE <> 0 THEN
      IF CM_LOAD(mapping.BASE, 0) = 16#4D4E4143 AND CM_LOAD(mapping.BASE, 4) = 1 THEN
        link.base := mapping.BASE;
      END_IF;
    END_IF;

    has_daemon := FALSE;
    IF link.base <> 0 THEN
      has_daemon := CM_LOAD(link.base, 512) MOD 16#40000000 <> 0;
      i := CM_LOAD(link.base, 520);
      IF knows_life AND i <> life THEN
        life_is_fresh := TRUE;
        life_changed_at := CM_MS_SINCE(0);
      END_IF;
      life := i;
    END_IF;
    knows_life := link.base <> 0;
    life_is_fresh := life_is_fresh AND has_daemon AND CM_MS_SINCE(life_changed_at) < 1500;
    link.alive := life_is_fresh;
    link.seated := link.seated AND has_daemon;
    link.plc_running := link.plc_running AND link.alive;

    has_status := FALSE;
    IF link.alive THEN
      copy(BASE := link.base, CHANNEL := 16#1000, SLOT_COUNT := 4, SLOT_BYTES := 256, LEAST_BYTES := 56,
           NEWEST := TRUE);
      has_status := copy.WHOLE;
    END_IF;
    IF has_status THEN
      link.attached := link.attached AND link.layout = copy.WORDS[1];
      WRONG_LAYOUT := NOT link.attached
        AND FINGERPRINT <> (UDINT_TO_LWORD(copy.WORDS[8]) OR SHL(UDINT_TO_LWORD(copy.WORDS[9]), 32));
      link.start := copy.WORDS[0];
      link.layout := copy.WORDS[1];
      link.granted := copy.WORDS[2];
      link.expired_session := copy.WORDS[3];
      link.expired_epoch := copy.WORDS[4];
      link.plc_running := CM_FIELD(UDINT_TO_LWORD(copy.WORDS[12]), 16, 8, 0) <> 0;
      link.seated := link.session <> 0 AND link.granted = link.session;
    END_IF;

    IF has_status AND NOT WRONG_LAYOUT THEN
      copy(CHANNEL := 16#2000, SLOT_BYTES := 17472, LEAST_BYTES := 1072);
      READY := copy.WHOLE AND copy.WORDS[0] = link.start AND copy.WORDS[1] = link.layout
        AND copy.WORDS[2] >= 8 AND copy.WORDS[2] <= 8192 AND 1072 + 2 * copy.WORDS[2] <= copy.LENGTH;
    END_IF;
    IF READY THEN
      link.attached := TRUE;
      link.start_seen := copy.WORDS[0];
      link.image_bytes := copy.WORDS[2];
      link.losses_seen := copy.WORDS[3];
      FOR i := 0 TO 255 DO
        link.nodes[i] := copy.WORDS[12 + i];
      END_FOR;
      image_words := link.image_bytes / 4;
      FOR i := 0 TO image_words - 1 DO
        IMAGE[i] := copy.WORDS[268 + i];
        VALIDITY[i] := copy.WORDS[268 + image_words + i];
      END_FOR;
    END_IF;
    link.has_inputs := READY;
    CM_SLOTS[BYTE_TO_INT(SLOT_MASTER)] := link;
  END_IF;

  IF NOT READY THEN
    FOR i := 0 TO 2047 DO
      IMAGE[i] := 0;
      VALIDITY[i] := 0;
    END_FOR;
  END_IF;
END_FUNCTION_BLOCK

(* Takes control and commits the outputs. After the watchdog the PLC is in STOP until RUN falls and rises. *)
FUNCTION_BLOCK CM_WRITE
  VAR_INPUT
    SLOT_MASTER : BYTE;
    RUN : BOOL;
  END_VAR
  VAR_OUTPUT
    RUNNING : BOOL; (* in control and in RUN, as the daemon sees it *)
    EXPIRED : BOOL; (* the watchdog has run out *)
  END_VAR
  VAR_IN_OUT
    IMAGE : CM_IMAGE;
  END_VAR
  VAR_EXTERNAL
    CM_SLOTS : CM_LINKS;
  END_VAR
  VAR
    link : CM_LINK;
    add_word : CM_RECORD_WRITER;
    epoch : UDINT := 1;
    flags, i : UDINT;
    was_run, stored : BOOL;
  END_VAR
  RUNNING := FALSE;
  IF SLOT_MASTER > 32 THEN
    RETURN;
  END_IF;
  link := CM_SLOTS[BYTE_TO_INT(SLOT_MASTER)];
  IF RUN <> was_run THEN
    was_run := RUN;
    epoch := epoch + 1;
    EXPIRED := FALSE;
  END_IF;
  IF link.base = 0 OR NOT link.attached THEN
    RETURN;
  END_IF;

  IF link.session = 0 THEN
    link.session := CM_MS_SINCE(0) + CM_LOAD(link.base, 16#1D000);
    WHILE link.session = 0 OR link.session = link.granted OR link.session = link.expired_session DO
      link.session := link.session + 1;
    END_WHILE;
    CM_SLOTS[BYTE_TO_INT(SLOT_MASTER)] := link;
  END_IF;
  (* Kept here as well, because a new segment would not know of it. *)
  EXPIRED := EXPIRED OR (link.expired_session = link.session AND link.expired_epoch = epoch);
  IF NOT link.seated THEN
    stored := CM_STORE(link.base, 644, 16#FFFFFFFF - link.session);
    stored := CM_STORE(link.base, 640, link.session);
    RETURN;
  END_IF;

  IF EXPIRED THEN
    flags := 20;
  ELSIF RUN THEN
    flags := 23;
  ELSE
    flags := 21;
  END_IF;
  add_word(BASE := link.base, CHANNEL := 16#1D000, SLOT_COUNT := 4, SLOT_BYTES := 8256,
           NUMBER := CM_LOAD(link.base, 16#1D000) + 1, LENGTH := 48 + link.image_bytes, VALUE := link.session);
  add_word(VALUE := flags);
  add_word(VALUE := epoch);
  add_word(VALUE := link.layout);
  add_word(VALUE := link.start_seen);
  add_word(VALUE := link.losses_seen);
  add_word(VALUE := link.image_bytes);
  FOR i := 7 TO 11 DO
    add_word(VALUE := 0);
  END_FOR;
  FOR i := 0 TO link.image_bytes / 4 - 1 DO
    add_word(VALUE := IMAGE[i]);
  END_FOR;
  RUNNING := flags = 23 AND link.plc_running;
END_FUNCTION_BLOCK

(* A node in the snapshot of this cycle. *)
FUNCTION_BLOCK CM_NODE
  VAR_INPUT
    SLOT_MASTER : BYTE;
    NODEID : BYTE;
  END_VAR
  VAR_OUTPUT
    STATE : USINT; (* 0 unassigned or unknown, 1 absent, 2 booting, 3 running, 4 halted, 5 lost, 6 failed *)
    NMT : USINT;
    LOSSES : UINT;
  END_VAR
  VAR_EXTERNAL
    CM_SLOTS : CM_LINKS;
  END_VAR
  VAR
    link : CM_LINK;
    place : INT;
  END_VAR
  STATE := 0;
  NMT := 1;
  IF SLOT_MASTER <= 32 AND NODEID <= 127 THEN
    link := CM_SLOTS[BYTE_TO_INT(SLOT_MASTER)];
    place := 2 * BYTE_TO_INT(NODEID);
    IF link.has_inputs THEN
      STATE := UDINT_TO_USINT(link.nodes[place] MOD 256);
      NMT := UDINT_TO_USINT(link.nodes[place] / 256 MOD 256);
      LOSSES := UDINT_TO_UINT(link.nodes[place + 1] MOD 65536);
    END_IF;
  END_IF;
END_FUNCTION_BLOCK
