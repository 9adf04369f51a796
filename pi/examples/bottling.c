/* The PLC program of configs/bottling.json.
 *
 *   cc bottling.c $(pkg-config --cflags --libs canmaster) -o bottling_plc
 *   ./bottling_plc [INSTANCE]
 *
 * It needs no code for its own end: however it goes, the daemon gives every output its substitute.
 */
#define _POSIX_C_SOURCE 200809L

#include <canmaster.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { START_BUTTON = 0x01, STOP_BUTTON = 0x02, RUNNING_LAMP = 0x10, FAULT_LAMP = 0x20, NOZZLE = 0x01 };
enum { PITCH_MM = 150, BELT_MM_S = 200, BOTTLE_ML = 500, FLOW_ML_S = 600 };

typedef enum { FAULT, READY, MOVING, BRAKING, LOWERING, FILLING, RAISING } Step;

typedef struct {
  Step step;
  bool start_was_pressed;
  uint32_t start_mm;
  double volume_ml;
  unsigned bottles;
} Machine;

static canmaster* plc;
static uint8_t inputs[CANMASTER_DEFAULT_IMAGE_BYTES];
static uint8_t outputs[CANMASTER_DEFAULT_IMAGE_BYTES];
static canmaster_signal buttons, switches, flow, status, speed, position;
static canmaster_signal lamps, valves, flow_setpoint, control, target_speed;

static void require(int result, const char* what) {
  if (result == 0) return;
  fprintf(stderr, "%s: %s\n", what, strerror(-result));
  exit(1);
}

static void find(const char* name, canmaster_signal* signal) {
  require(canmaster_find_signal(plc, name, signal, sizeof *signal), name);
}

static void find_signals(void) {
  find("panel.buttons", &buttons);
  find("panel.lamps", &lamps);
  find("filler.switches", &switches);
  find("filler.flow", &flow);
  find("filler.valves", &valves);
  find("filler.flow_setpoint", &flow_setpoint);
  find("belt.status", &status);
  find("belt.speed", &speed);
  find("belt.position", &position);
  find("belt.control", &control);
  find("belt.target_speed", &target_speed);
}

static int64_t get(const canmaster_signal* signal) {
  int64_t value = 0;
  require(canmaster_get_int(signal, inputs, sizeof inputs, &value), "reading a signal");
  return value;
}

static void set(const canmaster_signal* signal, int64_t value) {
  require(canmaster_set_int(signal, outputs, sizeof outputs, value), "setting a signal");
}

static bool all_inputs_valid(void) {
  const canmaster_signal* used[] = {&buttons, &switches, &flow, &status, &speed, &position, NULL};
  for (const canmaster_signal** signal = used; *signal != NULL; ++signal) {
    int valid = 0;
    if (canmaster_valid(plc, *signal, &valid) != 0 || !valid) return false;
  }
  return true;
}

/* The control word that takes a CiA 402 drive one state nearer to "operation enabled". */
static int enabling_command(int64_t status_word) {
  switch (status_word & 0x6F) {
    case 0x21: return 0x07;
    case 0x23:
    case 0x27: return 0x0F;
    default: return (status_word & 0x08) != 0 ? 0x80 : 0x06;
  }
}

/* After a fault nothing moves until somebody presses start anew. */
static Step next_step(const Machine* machine) {
  if (!all_inputs_valid()) return FAULT;
  if (get(&buttons) & STOP_BUTTON) return READY;
  switch (machine->step) {
    case FAULT: return READY;
    case READY: return (get(&buttons) & START_BUTTON) && !machine->start_was_pressed ? MOVING : READY;
    case MOVING:
      return (int32_t)((uint32_t)get(&position) - machine->start_mm) >= PITCH_MM ? BRAKING : MOVING;
    case BRAKING: return get(&speed) == 0 ? LOWERING : BRAKING;
    case LOWERING: return get(&switches) & NOZZLE ? FILLING : LOWERING;
    case FILLING: return machine->volume_ml >= BOTTLE_ML ? RAISING : FILLING;
    case RAISING: return get(&switches) & NOZZLE ? RAISING : MOVING;
  }
  return FAULT;
}

/* A real-time program would leave the printing to another thread. */
static void enter(Machine* machine, Step step) {
  machine->step = step;
  machine->start_mm = (uint32_t)get(&position);
  switch (step) {
    case FAULT: puts("inputs are not valid: belt stopped, valves shut"); break;
    case READY: puts("ready, waiting for the start button"); break;
    case BRAKING: printf("belt at %d mm, %d mm/s\n", (int)get(&position), (int)get(&speed)); break;
    case FILLING: machine->volume_ml = 0; break;
    case RAISING: printf("bottle %u filled at %d ml/s\n", ++machine->bottles, (int)get(&flow)); break;
    default: break;
  }
}

static void set_outputs(Step step) {
  const bool running = step != FAULT && step != READY;
  set(&lamps, (running ? RUNNING_LAMP : 0) | (step == FAULT ? FAULT_LAMP : 0));
  set(&control, running ? enabling_command(get(&status)) : 0);
  set(&target_speed, step == MOVING ? BELT_MM_S : 0);
  set(&valves, step == LOWERING || step == FILLING ? NOZZLE : 0);
  set(&flow_setpoint, step == FILLING ? FLOW_ML_S : 0);
}

static double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

int main(int argc, char** argv) {
  const char* instance = argc > 1 ? argv[1] : "bottling";
  setvbuf(stdout, NULL, _IOLBF, 0);
  require(canmaster_open(instance, CANMASTER_CONTROL, &plc), instance);
  find_signals();
  require(canmaster_set_run(plc, 1), "going to RUN");

  Machine machine = {.step = FAULT};
  for (double last = seconds();;) {
    canmaster_wait(plc, 10000);
    /* A read that fails leaves no input valid. */
    if (canmaster_read_inputs(plc, inputs, sizeof inputs) == -ESTALE)
      require(-ESTALE, "the network has changed");

    const double now = seconds();
    machine.volume_ml += (double)get(&flow) * (now - last);
    last = now;
    const Step step = next_step(&machine);
    if (step != machine.step) enter(&machine, step);
    machine.start_was_pressed = get(&buttons) & START_BUTTON;
    set_outputs(machine.step);

    if (canmaster_write_outputs(plc, outputs, sizeof outputs) == -ETIME) {
      puts("the watchdog ran out");
      machine.step = FAULT;
      canmaster_set_run(plc, 1);
    }
  }
}
