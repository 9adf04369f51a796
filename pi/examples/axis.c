/* Takes the CiA 402 drive of axis.json through its states to a velocity, and keeps it there.
 *
 *   cc axis.c $(pkg-config --cflags --libs canmaster) -o axis_plc
 *   ./axis_plc VELOCITY [INSTANCE]
 *
 * A fault or the loss of the drive ends the program, and with it the motion. Starting it again resets the
 * fault.
 */
#include <canmaster.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_WAIT_US = 50000, TARGET_REACHED = 0x0400 };
enum { DISABLE_VOLTAGE = 0x00, SHUTDOWN = 0x06, SWITCH_ON = 0x07, ENABLE = 0x0F, FAULT_RESET = 0x80 };

/* A state, how the status word shows it, and the control word that leads on from it. */
typedef struct {
  const char* name;
  uint16_t mask;
  uint16_t pattern;
  uint16_t command;
} State;

static const State states[] = {{"operation enabled", 0x6F, 0x27, ENABLE},
                               {"switched on", 0x6F, 0x23, ENABLE},
                               {"ready to switch on", 0x6F, 0x21, SWITCH_ON},
                               {"switch on disabled", 0x4F, 0x40, SHUTDOWN},
                               {"fault", 0x4F, 0x08, FAULT_RESET},
                               {"fault reaction active", 0x4F, 0x0F, DISABLE_VOLTAGE},
                               {"quick stop active", 0x6F, 0x07, DISABLE_VOLTAGE},
                               {"not ready to switch on", 0x00, 0x00, DISABLE_VOLTAGE}};
static const State* const enabled = &states[0];

static canmaster* plc;
static uint8_t inputs[CANMASTER_DEFAULT_IMAGE_BYTES];
static uint8_t outputs[CANMASTER_DEFAULT_IMAGE_BYTES];

static const State* state_of(uint16_t status) {
  const State* state = states;
  while ((status & state->mask) != state->pattern) ++state;
  return state;
}

/* The daemon gives the drive its substitutes, a control word of 0, however this program ends. */
static void give_up(const char* why) {
  fprintf(stderr, "%s\n", why);
  exit(1);
}

static void require(int result) {
  if (result == -ESTALE) give_up("the network has changed");
  if (result == -ETIME) give_up("the watchdog ran out");
  if (result != 0) give_up(strerror(-result));
}

static int32_t velocity_argument(int argc, char** argv) {
  char* end = NULL;
  const long long velocity = argc == 2 || argc == 3 ? strtoll(argv[1], &end, 10) : 0;
  if (!end || end == argv[1] || *end || velocity != (int32_t)velocity)
    give_up("usage: axis_plc VELOCITY [INSTANCE]");
  return (int32_t)velocity;
}

static canmaster_signal find(const char* name) {
  canmaster_signal signal;
  require(canmaster_find_signal(plc, name, &signal, sizeof signal));
  return signal;
}

static int64_t get(const canmaster_signal* signal) {
  int64_t value = 0;
  require(canmaster_get_int(signal, inputs, sizeof inputs, &value));
  return value;
}

int main(int argc, char** argv) {
  const int32_t wanted = velocity_argument(argc, argv);
  setvbuf(stdout, NULL, _IOLBF, 0);
  require(canmaster_open(argc > 2 ? argv[2] : "axis", CANMASTER_CONTROL, &plc));
  const canmaster_signal status = find("drive.status");
  const canmaster_signal velocity = find("drive.velocity");
  const canmaster_signal control = find("drive.control");
  const canmaster_signal target = find("drive.target");
  require(canmaster_set_run(plc, 1));

  const State* state = NULL;
  uint16_t losses = 0;
  bool reached = false;
  for (;; require(canmaster_write_outputs(plc, outputs, sizeof outputs))) {
    canmaster_wait(plc, LONGEST_WAIT_US); /* each SYNC brings one snapshot */
    require(canmaster_read_inputs(plc, inputs, sizeof inputs));
    int valid = 0;
    canmaster_node node;
    require(canmaster_valid(plc, &status, &valid));
    require(canmaster_get_node(plc, status.node, &node, sizeof node));
    if (state && (!valid || node.losses != losses)) give_up("the drive was lost");
    losses = node.losses;
    if (!valid) continue; /* it is still booting */

    const State* before = state;
    state = state_of((uint16_t)get(&status));
    if (state != before) puts(state->name);
    if (before == enabled && state != enabled) give_up("the drive has stopped by itself");
    require(canmaster_set_int(&control, outputs, sizeof outputs, state->command));
    require(canmaster_set_int(&target, outputs, sizeof outputs, state == enabled ? wanted : 0));

    /* At first the bit still speaks of the target 0. */
    const bool near = llabs(get(&velocity) - wanted) <= llabs(wanted) / 10;
    if (!reached && state == enabled && (get(&status) & TARGET_REACHED) && near) {
      reached = true;
      printf("target reached: %d\n", (int)get(&velocity));
    }
  }
}
