(* SDO, NMT and events. SDO and NMT need the control that CM_WRITE takes, in RUN or in STOP. *)

(* One request of up to four bytes in a free mailbox. OUTCOME is the reply's, or 100 without control of a live
   daemon, 101 if every mailbox is at work, and 102 if some only hold a reply that nobody has fetched. *)
FUNCTION_BLOCK CM_JOB
  VAR_INPUT
    REQUEST : BOOL;
    SLOT_MASTER : BYTE;
    OPERATION, FLAGS, NODEID, INDEX, SUBINDEX, LENGTH, DATA_BYTES, DATA : UDINT;
  END_VAR
  VAR_OUTPUT
    BUSY : BOOL;
    OUTCOME, ABORT_CODE, REPLY_BYTES, REPLY : UDINT;
  END_VAR
  VAR_EXTERNAL
    CM_SLOTS : CM_LINKS;
  END_VAR
  VAR
    link : CM_LINK;
    add_word : CM_RECORD_WRITER;
    copy : CM_RECORD_READER;
    slot : INT;
    mailbox, requests, replies, number, start : UDINT;
  END_VAR
  IF BUSY THEN
    link := CM_SLOTS[slot];
    IF NOT link.alive OR link.start <> start THEN
      OUTCOME := SEL(link.alive, UDINT#100, UDINT#5);
    ELSE
      IF CM_LOAD(link.base, replies) <> number THEN
        RETURN;
      END_IF;
      copy(BASE := link.base, CHANNEL := replies, SLOT_COUNT := 1, SLOT_BYTES := 4160, LEAST_BYTES := 48,
           NUMBER := number);
      (* A record may become whole a moment after its counter has moved, but not two cycles later. *)
      IF NOT copy.WHOLE AND OUTCOME <> 5 THEN
        OUTCOME := 5;
        RETURN;
      ELSIF copy.WHOLE THEN
        OUTCOME := copy.WORDS[0];
        ABORT_CODE := copy.WORDS[1];
        REPLY_BYTES := copy.WORDS[4];
        REPLY := copy.WORDS[12];
      END_IF;
    END_IF;
    BUSY := FALSE;
    link.taken_mailboxes := link.taken_mailboxes AND NOT SHL(DWORD#1, mailbox);
    CM_SLOTS[slot] := link;
    RETURN;
  END_IF;

  IF NOT REQUEST THEN
    RETURN;
  END_IF;
  ABORT_CODE := 0;
  OUTCOME := 100;
  slot := BYTE_TO_INT(SLOT_MASTER);
  IF slot > 32 THEN
    RETURN;
  END_IF;
  link := CM_SLOTS[slot];
  IF NOT (link.alive AND link.seated) THEN
    RETURN;
  END_IF;
  OUTCOME := 101;
  FOR mailbox := 0 TO 15 DO
    requests := 16#47000 + 4224 * mailbox;
    replies := 16#58000 + 4224 * mailbox;
    number := CM_LOAD(link.base, requests);
    IF (link.taken_mailboxes AND SHL(DWORD#1, mailbox)) = 0 THEN
      BUSY := TRUE;
      EXIT;
    ELSIF number = CM_LOAD(link.base, replies) THEN
      OUTCOME := 102;
    END_IF;
  END_FOR;
  IF NOT BUSY THEN
    RETURN;
  END_IF;

  number := number + 1;
  IF number = CM_LOAD(link.base, replies) THEN
    number := number + 1;
  END_IF;
  OUTCOME := 0;
  start := link.start;
  link.order := link.order + 1;
  link.taken_mailboxes := link.taken_mailboxes OR SHL(DWORD#1, mailbox);
  CM_SLOTS[slot] := link;
  add_word(BASE := link.base, CHANNEL := requests, SLOT_COUNT := 1, SLOT_BYTES := 4160, NUMBER := number,
           LENGTH := 52, VALUE := start);
  add_word(VALUE := link.order);
  add_word(VALUE := OPERATION);
  add_word(VALUE := FLAGS);
  add_word(VALUE := NODEID);
  add_word(VALUE := INDEX);
  add_word(VALUE := SUBINDEX);
  add_word(VALUE := 0);
  add_word(VALUE := LENGTH);
  add_word(VALUE := 0);
  add_word(VALUE := DATA_BYTES);
  add_word(VALUE := 0);
  add_word(VALUE := DATA);
END_FUNCTION_BLOCK

(* SFC 219 of the IM 208CAN. A transfer starts in each call that finds REQUEST set and BUSY not. *)
FUNCTION_BLOCK CM_SFC219
  VAR_INPUT
    REQUEST : BOOL;
    SLOT_MASTER : BYTE;
    NODEID : BYTE;
    TRANSFERTYP : BYTE; (* 40h and 60h read; 2Fh, 2Bh and 23h write 1, 2 and 4 bytes; 61h 4 without saying so *)
    INDEX : DWORD;
    SUBINDEX : DWORD;
  END_VAR
  VAR_OUTPUT
    CANOPENERROR : DWORD;
    RETVAL : WORD; (* the length, or F021h to F028h; 0 while busy *)
    BUSY : BOOL;
  END_VAR
  VAR_IN_OUT
    DATABUFFER : DWORD;
  END_VAR
  VAR
    job : CM_JOB;
    reading : BOOL;
    length : UDINT;
  END_VAR
  IF BUSY THEN
    job(REQUEST := FALSE);
  ELSIF REQUEST THEN
    CANOPENERROR := 0;
    RETVAL := 0;
    reading := TRANSFERTYP = 16#40 OR TRANSFERTYP = 16#60;
    CASE BYTE_TO_INT(TRANSFERTYP) OF
      47: length := 1;
      43: length := 2;
      35, 64, 96, 97: length := 4;
    ELSE
      RETVAL := 16#F022;
    END_CASE;
    IF NODEID = 0 OR NODEID > 127 THEN
      RETVAL := 16#F021;
    ELSIF RETVAL = 0 AND (INDEX > 16#FFFF OR SUBINDEX > 16#FF) THEN
      RETVAL := 16#F027;
      CANOPENERROR := SEL(INDEX > 16#FFFF, DWORD#16#06090011, DWORD#16#06020000);
    END_IF;
    IF RETVAL <> 0 THEN
      RETURN;
    END_IF;
    job(REQUEST := TRUE, SLOT_MASTER := SLOT_MASTER, OPERATION := SEL(reading, UDINT#2, UDINT#1),
        FLAGS := BOOL_TO_UDINT(TRANSFERTYP = 16#61), NODEID := BYTE_TO_UDINT(NODEID), INDEX := DWORD_TO_UDINT(INDEX),
        SUBINDEX := DWORD_TO_UDINT(SUBINDEX), LENGTH := length, DATA_BYTES := SEL(reading, length, UDINT#0),
        DATA := DWORD_TO_UDINT(DATABUFFER));
  ELSE
    RETURN;
  END_IF;

  BUSY := job.BUSY;
  IF BUSY THEN
    RETURN;
  END_IF;
  CASE job.OUTCOME OF
    0:
      IF reading THEN
        length := job.REPLY_BYTES;
        DATABUFFER := UDINT_TO_DWORD(SEL(length > 0, UDINT#0, job.REPLY));
      END_IF;
      RETVAL := UDINT_TO_WORD(length);
    2, 3:
      RETVAL := 16#F027;
      CANOPENERROR := UDINT_TO_DWORD(job.ABORT_CODE);
    4, 5, 7:
      RETVAL := 16#F028;
      CANOPENERROR := 16#05040000;
    6, 101: RETVAL := 16#F025;
    102: RETVAL := 16#F026;
  ELSE
    RETVAL := 16#F024;
  END_CASE;
END_FUNCTION_BLOCK

(* COMMAND: 1 start, 2 stop, 128 pre-operational, 129 reset, 130 reset communication. Node 0 is all. *)
FUNCTION_BLOCK CM_NMT
  VAR_INPUT
    REQUEST : BOOL;
    SLOT_MASTER : BYTE;
    NODEID : BYTE;
    COMMAND : BYTE;
  END_VAR
  VAR_OUTPUT
    BUSY : BOOL;
    FAILED : BOOL;
  END_VAR
  VAR
    job : CM_JOB;
  END_VAR
  job(REQUEST := REQUEST, SLOT_MASTER := SLOT_MASTER, OPERATION := 4, NODEID := BYTE_TO_UDINT(NODEID),
      INDEX := BYTE_TO_UDINT(COMMAND));
  BUSY := job.BUSY;
  FAILED := NOT BUSY AND job.OUTCOME <> 0;
END_FUNCTION_BLOCK

(* Each call takes the oldest event that this block has not taken. MISSED counts those lost before it. *)
FUNCTION_BLOCK CM_EVENT
  VAR_INPUT
    SLOT_MASTER : BYTE;
  END_VAR
  VAR_OUTPUT
    FOUND : BOOL;
    KIND : UINT;
    NODEID : BYTE;
    EMCY_CODE : WORD;
    EMCY_REGISTER : BYTE;
    MISSED : UDINT;
  END_VAR
  VAR_EXTERNAL
    CM_SLOTS : CM_LINKS;
  END_VAR
  VAR
    link : CM_LINK;
    copy : CM_RECORD_READER;
    has_begun, knows_time : BOOL;
    last, last_time, newest, skipped : UDINT;
  END_VAR
  FOUND := FALSE;
  IF SLOT_MASTER > 32 THEN
    RETURN;
  END_IF;
  link := CM_SLOTS[BYTE_TO_INT(SLOT_MASTER)];
  IF link.base = 0 THEN
    RETURN;
  END_IF;
  newest := CM_LOAD(link.base, 16#26000);
  IF NOT has_begun THEN
    last := newest;
    has_begun := TRUE;
  END_IF;
  copy(BASE := link.base, CHANNEL := 16#26000, SLOT_COUNT := 256, SLOT_BYTES := 512, LEAST_BYTES := 32,
       NUMBER := last);
  IF UDINT_TO_DINT(newest - last) < 0 OR (knows_time AND copy.WHOLE AND copy.WORDS[0] <> last_time) THEN
    last := 0; (* a new segment *)
    knows_time := FALSE;
  ELSIF copy.WHOLE THEN
    last_time := copy.WORDS[0];
    knows_time := TRUE;
  END_IF;
  IF UDINT_TO_DINT(newest - last) > 256 THEN
    skipped := skipped + newest - last - 256;
    last := newest - 256;
  END_IF;
  WHILE last <> newest AND NOT FOUND DO
    last := last + 1;
    copy(NUMBER := last);
    FOUND := copy.WHOLE;
    knows_time := FOUND;
    last_time := copy.WORDS[0];
    skipped := skipped + BOOL_TO_UDINT(NOT FOUND);
  END_WHILE;
  IF FOUND THEN
    KIND := UDINT_TO_UINT(copy.WORDS[3] MOD 65536);
    NODEID := UDINT_TO_BYTE(copy.WORDS[3] / 65536 MOD 256);
    EMCY_CODE := UDINT_TO_WORD(copy.WORDS[6] MOD 65536);
    EMCY_REGISTER := UDINT_TO_BYTE(copy.WORDS[6] / 65536 MOD 256);
    MISSED := skipped;
    skipped := 0;
  END_IF;
END_FUNCTION_BLOCK
