/* One PLC on two daemons, which both run line1.json: each line's button enables the other line's drive.
 *
 *   cc two_buses.c $(pkg-config --cflags --libs canmaster) -o two_buses_plc
 *   ./two_buses_plc INSTANCE INSTANCE
 */
#define _POSIX_C_SOURCE 200809L

#include <canmaster.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { SHUTDOWN = 6, ENABLE = 15, CYCLE_NS = 5000000 };

typedef struct {
  const char* name;
  canmaster* plc;
  canmaster_signal start;
  canmaster_signal control;
  uint8_t in[CANMASTER_DEFAULT_IMAGE_BYTES];
  uint8_t out[CANMASTER_DEFAULT_IMAGE_BYTES];
} Line;

/* A daemon that is away must not stop the other line. */
static void check(const Line* line, int result) {
  if (result == 0 || result == -EHOSTDOWN || result == -EAGAIN) return;
  fprintf(stderr, "%s: %s\n", line->name, strerror(-result));
  exit(1);
}

static int open_line(Line* line) {
  int error = canmaster_open(line->name, CANMASTER_CONTROL, &line->plc);
  if (!error) error = canmaster_find_signal(line->plc, "panel.start", &line->start, sizeof line->start);
  if (!error) error = canmaster_find_signal(line->plc, "drive.control", &line->control, sizeof line->control);
  if (!error) error = canmaster_set_run(line->plc, 1);
  if (error) fprintf(stderr, "%s: %s\n", line->name, strerror(-error));
  return error;
}

static int is_pressed(const Line* line) {
  int valid = 0;
  int64_t pressed = 0;
  canmaster_valid(line->plc, &line->start, &valid);
  canmaster_get_int(&line->start, line->in, sizeof line->in, &pressed);
  return valid && pressed;
}

int main(int argc, char** argv) {
  if (argc != 3) {
    fputs("usage: two_buses_plc INSTANCE INSTANCE\n", stderr);
    return 2;
  }
  Line lines[2] = {{.name = argv[1]}, {.name = argv[2]}};
  if (open_line(&lines[0]) != 0 || open_line(&lines[1]) != 0) return 1;

  /* canmaster_wait() sleeps on one daemon, so this cycle keeps its own time. */
  for (const struct timespec pause = {0, CYCLE_NS};; nanosleep(&pause, NULL)) {
    for (Line* line = lines; line != lines + 2; ++line) {
      check(line, canmaster_read_inputs(line->plc, line->in, sizeof line->in));
    }
    for (int i = 0; i < 2; ++i) {
      Line* line = &lines[i];
      canmaster_set_int(&line->control, line->out, sizeof line->out,
                        is_pressed(&lines[1 - i]) ? ENABLE : SHUTDOWN);
      check(line, canmaster_write_outputs(line->plc, line->out, sizeof line->out));
    }
  }
}
