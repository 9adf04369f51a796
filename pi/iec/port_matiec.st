(* What canmaster's blocks need of a runtime, for matiec on Linux. port_codesys.st says what each one does.
   Compile the generated C with `-include port_matiec.h`. *)

FUNCTION_BLOCK CM_MAPPING
  VAR_INPUT
    INSTANCE : STRING;
  END_VAR
  VAR_OUTPUT
    BASE : ULINT;
  END_VAR
  {{
    char path[160];
    struct stat file;
    void* mapping = MAP_FAILED;
    if (data__->BASE.value != 0) munmap((void*)(uintptr_t)data__->BASE.value, 0x80000);
    snprintf(path, sizeof path, "/dev/shm/canmaster.%.*s", data__->INSTANCE.value.len, data__->INSTANCE.value.body);
    const int fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd >= 0 && fstat(fd, &file) == 0 && file.st_size >= 0x80000)
      mapping = mmap(NULL, 0x80000, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (fd >= 0) close(fd);
    data__->BASE.value = mapping == MAP_FAILED ? 0 : (uintptr_t)mapping;
  }}
  RETURN;
END_FUNCTION_BLOCK

FUNCTION CM_LOAD : UDINT
  VAR_INPUT
    BASE : ULINT;
    OFFSET : UDINT;
  END_VAR
  {{ CM_LOAD = __atomic_load_n((uint32_t*)(uintptr_t)(BASE + OFFSET), __ATOMIC_ACQUIRE); }}
  RETURN;
END_FUNCTION

FUNCTION CM_STORE : BOOL
  VAR_INPUT
    BASE : ULINT;
    OFFSET : UDINT;
    VALUE : UDINT;
  END_VAR
  {{ __atomic_store_n((uint32_t*)(uintptr_t)(BASE + OFFSET), VALUE, __ATOMIC_RELEASE); }}
  CM_STORE := TRUE;
END_FUNCTION

FUNCTION CM_MS_SINCE : UDINT
  VAR_INPUT
    MOMENT : UDINT;
  END_VAR
  {{
    /* matiec's own headers clash with time.h. */
    struct tms used;
    CM_MS_SINCE = (uint32_t)times(&used) * (uint32_t)(1000 / sysconf(_SC_CLK_TCK)) - MOMENT;
  }}
  RETURN;
END_FUNCTION

FUNCTION CM_REAL_OF : REAL
  VAR_INPUT
    PATTERN : LWORD;
  END_VAR
  {{ memcpy(&CM_REAL_OF, &PATTERN, 4); }}
  RETURN;
END_FUNCTION

FUNCTION CM_LREAL_OF : LREAL
  VAR_INPUT
    PATTERN : LWORD;
  END_VAR
  {{ memcpy(&CM_LREAL_OF, &PATTERN, 8); }}
  RETURN;
END_FUNCTION

FUNCTION CM_REAL_BITS : LWORD
  VAR_INPUT
    VALUE : REAL;
  END_VAR
  {{ memcpy(&CM_REAL_BITS, &VALUE, 4); }}
  RETURN;
END_FUNCTION

FUNCTION CM_LREAL_BITS : LWORD
  VAR_INPUT
    VALUE : LREAL;
  END_VAR
  {{ memcpy(&CM_LREAL_BITS, &VALUE, 8); }}
  RETURN;
END_FUNCTION
