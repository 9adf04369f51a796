// canmaster as the hardware layer of OpenPLC v3. It replaces webserver/core/hardware_layer.cpp, and is C++11
// because OpenPLC compiles it so. The blocks of canmaster.st call the functions at the end.
#include <canmaster.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>
#include <string>
#include <vector>

#include "ladder.h"

// The program's own list of its located variables. The runtime's tables will not do: they lack %QL, and their
// gaps are filled with Modbus registers that overlap the program's variables.
#define CANMASTER_FIRST(first, ...) first
#define __LOCATED_VAR(type, name, area, size, ...)                                      \
  static_assert(#area[0] == 'M' || CANMASTER_FIRST(__VA_ARGS__, 0) < BUFFER_SIZE,       \
                #name " lies beyond OpenPLC's tables; give the signal a lower offset"); \
  extern void* name;
#include "LOCATED_VARIABLES.h"
#undef __LOCATED_VAR

struct IecString {
  int8_t length;
  char text[126];
};

// The constants of `canmaster export st`, as matiec names them. Null if the program lacks them.
uint64_t* __GET_GLOBAL_CANMASTER_FINGERPRINT() __attribute__((weak));
IecString* __GET_GLOBAL_CANMASTER_INSTANCE() __attribute__((weak));

namespace {

using Image = std::array<uint8_t, CANMASTER_MAX_IMAGE_BYTES>;

constexpr unsigned long long retry_ns = 1000000000;
constexpr unsigned first_modbus_address = 100;

struct Located {
  char area;
  char size;
  void* value;
  unsigned address[2];
};

struct Variable {
  Located located;
  canmaster_signal place;
  IEC_UINT decoy_word;
  IEC_BOOL decoy_bit;
};

struct Layer {
  std::string instance;
  uint64_t fingerprint = 0;
  canmaster* plc = nullptr;
  std::vector<Variable> input_variables;
  std::vector<Variable> output_variables;
  std::vector<canmaster_signal> input_signals;
  Image inputs{};
  Image outputs{};
  unsigned long long ns_until_retry = 0;
  const char* trouble = "";
  bool has_inputs = false;
  bool has_scanned = false;
  bool run_wanted = true;
  bool run_asked = false;
  bool expired = false;
} layer;

void tell(const char* text) {
  char line[400];
  std::snprintf(line, sizeof line, "canmaster %s: %s\n", layer.instance.c_str(), text);
  openplc_log(line);
}

const char* meaning_of(int result) {
  switch (-result) {
    case 0: return "connected";
    case ENOENT:
    case EHOSTDOWN: return "no daemon is running; the inputs are 0 and invalid";
    case ESTALE: return "the daemon runs another layout than this program's; run `canmaster export st` again";
    case EBUSY: return "another program is in control";
    case EAGAIN: return "the process image is being repaired";
    default: return std::strerror(-result);
  }
}

void tell_once(int result) {
  const char* trouble = meaning_of(result);
  if (trouble != layer.trouble) tell(trouble);
  layer.trouble = trouble;
}

canmaster_signal place_of(const Located& located) {
  canmaster_signal place = {};
  const char size = located.size;
  place.bits = size == 'B' ? 8 : size == 'W' ? 16 : size == 'D' ? 32 : size == 'L' ? 64 : 1;
  place.bit_offset =
      size == 'X' ? 8 * located.address[0] + located.address[1] : place.bits * located.address[0];
  place.kind = CANMASTER_UNSIGNED;
  place.direction = located.area == 'Q' ? CANMASTER_OUTPUT : CANMASTER_INPUT;
  return place;
}

bool overlap(const canmaster_signal& a, const canmaster_signal& b) {
  return a.direction == b.direction && a.bit_offset < b.bit_offset + b.bits &&
         b.bit_offset < a.bit_offset + a.bits;
}

size_t bytes_of(const Variable& variable) { return (variable.place.bits + 7U) / 8; }

// A variable that touches no signal is left to OpenPLC, which may have a Modbus device there.
int bind_variables() {
  std::vector<canmaster_signal> signals;
  for (;;) {
    const char* name = nullptr;
    canmaster_signal signal;
    int error = canmaster_signal_name(layer.plc, static_cast<unsigned>(signals.size()), &name);
    if (error == -ENOENT) break;
    if (error == 0)
      error = canmaster_find_signal(layer.plc, std::string(name).c_str(), &signal, sizeof signal);
    if (error != 0) return error;
    signals.push_back(signal);
  }

#define __LOCATED_VAR(type, name, area, size, ...) {#area[0], #size[0], name, {__VA_ARGS__}},
  const std::vector<Located> all = {
#include "LOCATED_VARIABLES.h"
  };
#undef __LOCATED_VAR
  layer.input_variables.clear();
  layer.output_variables.clear();
  for (const Located& located : all) {
    const canmaster_signal place = place_of(located);
    const auto touches = [&](const canmaster_signal& signal) { return overlap(signal, place); };
    if (located.area == 'M' || std::none_of(signals.begin(), signals.end(), touches)) continue;
    (located.area == 'Q' ? layer.output_variables : layer.input_variables).push_back({located, place, 0, 0});
  }
  layer.input_signals.clear();
  for (const canmaster_signal& signal : signals) {
    if (signal.direction == CANMASTER_INPUT) layer.input_signals.push_back(signal);
  }
  return 0;
}

void detach() {
  canmaster_close(layer.plc);
  layer.plc = nullptr;
  layer.has_inputs = layer.run_asked = false;
  layer.ns_until_retry = retry_ns;
}

void attach_when_due() {
  layer.ns_until_retry -= std::min(layer.ns_until_retry, common_ticktime__);
  if (layer.ns_until_retry > 0 || layer.instance.empty()) return;
  int error = canmaster_open(layer.instance.c_str(), CANMASTER_CONTROL, &layer.plc);
  if (error == 0) error = canmaster_require_layout(layer.plc, layer.fingerprint);
  if (error == 0) error = bind_variables();
  if (error == 0) return;
  tell_once(error);
  detach();
}

// Between this layer's turn and the scan, the runtime's Modbus master overwrites the inputs from address 100
// on, even if it has no device. For that time its tables point at decoys.
void hide_from_modbus(Variable& variable, bool hidden) {
  const Located& located = variable.located;
  if (located.address[0] < first_modbus_address) return;
  if (located.size == 'W') {
    auto* word = static_cast<IEC_UINT*>(located.value);
    variable.decoy_word = *word;
    int_input[located.address[0]] = hidden ? &variable.decoy_word : word;
  } else if (located.size == 'X' && located.address[1] < 8) {
    auto* bit = static_cast<IEC_BOOL*>(located.value);
    variable.decoy_bit = *bit;
    bool_input[located.address[0]][located.address[1]] = hidden ? &variable.decoy_bit : bit;
  }
}

// Variables that overlap, such as a byte and one of its bits, are joined by OR.
void collect_outputs() {
  layer.outputs.fill(0);
  for (const Variable& variable : layer.output_variables) {
    const auto* value = static_cast<const uint8_t*>(variable.located.value);
    uint8_t* target = &layer.outputs[variable.place.bit_offset / 8];
    if (variable.place.bits == 1) {
      *target |= (*value != 0 ? 1U : 0U) << variable.place.bit_offset % 8;
    } else {
      for (size_t byte = 0; byte < bytes_of(variable); ++byte) target[byte] |= value[byte];
    }
  }
}

void commit() {
  if (!layer.run_wanted) layer.expired = false;
  if (layer.plc == nullptr || layer.expired) return;
  // Only at a change, because the call also answers the watchdog.
  if (layer.run_wanted != layer.run_asked) canmaster_set_run(layer.plc, layer.run_wanted ? 1 : 0);
  layer.run_asked = layer.run_wanted;
  if (canmaster_write_outputs(layer.plc, layer.outputs.data(), layer.outputs.size()) != -ETIME) return;
  if (!layer.run_wanted) return;
  layer.expired = true;
  tell("the watchdog ran out; STOP until the PLC is restarted, or RUN of CM_CONTROL falls and rises");
}

}  // namespace

void initializeHardware() {
  layer = Layer();
  if (__GET_GLOBAL_CANMASTER_FINGERPRINT == nullptr || __GET_GLOBAL_CANMASTER_INSTANCE == nullptr) {
    return tell("the program lacks the constants of `canmaster export st`, and drives nothing");
  }
  const IecString& instance = *__GET_GLOBAL_CANMASTER_INSTANCE();
  layer.instance.assign(instance.text, static_cast<uint8_t>(instance.length));
  layer.fingerprint = *__GET_GLOBAL_CANMASTER_FINGERPRINT();
}

void finalizeHardware() { detach(); }

void updateBuffersIn() {
  if (layer.plc == nullptr) attach_when_due();
  if (layer.plc != nullptr) {
    const int result = canmaster_read_inputs(layer.plc, layer.inputs.data(), layer.inputs.size());
    layer.has_inputs = result == 0;
    tell_once(result);
    if (result == -ESTALE) detach();
  }

  pthread_mutex_lock(&bufferLock);
  for (Variable& variable : layer.input_variables) {
    int64_t pattern = 0;
    if (layer.has_inputs)
      canmaster_get_int(&variable.place, layer.inputs.data(), layer.inputs.size(), &pattern);
    std::memcpy(variable.located.value, &pattern, bytes_of(variable));
    hide_from_modbus(variable, true);
  }
  pthread_mutex_unlock(&bufferLock);
}

// The runtime also calls this before the first scan, and after the last with some outputs zeroed. Neither
// time are they the program's.
void updateBuffersOut() {
  pthread_mutex_lock(&bufferLock);
  for (Variable& variable : layer.input_variables) hide_from_modbus(variable, false);
  collect_outputs();
  pthread_mutex_unlock(&bufferLock);

  if (run_openplc == 0) {
    detach();
  } else if (layer.has_scanned) {
    commit();
  }
  layer.has_scanned = true;
}

// ---- For canmaster.st. The arguments are those of the blocks. ----

void canmaster_block_control(uint8_t run, uint8_t& ready, uint8_t& running, uint8_t& expired) {
  canmaster_status status = {};
  canmaster_get_status(layer.plc, &status, sizeof status);
  layer.run_wanted = run != 0;
  ready = layer.has_inputs;
  running = status.plc_running;
  expired = layer.expired;
}

void canmaster_block_node(uint8_t node_id, uint8_t& state, uint8_t& nmt, uint16_t& losses, uint8_t& valid) {
  canmaster_node node = {};
  const bool known = canmaster_get_node(layer.plc, node_id, &node, sizeof node) == 0;
  state = node.state;
  nmt = known ? node.nmt : static_cast<uint8_t>(CANMASTER_NMT_UNKNOWN);
  if (known) losses = node.losses;
  valid = node.state == CANMASTER_NODE_RUNNING;
  for (const canmaster_signal& signal : layer.input_signals) {
    if (signal.node != node_id) continue;
    int signal_valid = 0;
    canmaster_valid(layer.plc, &signal, &signal_valid);
    valid = static_cast<uint8_t>(signal_valid);
    if (valid == 0) break;
  }
}

void canmaster_block_sfc219(uint8_t request, uint8_t node_id, uint8_t transfer_type, uint32_t index,
                            uint32_t subindex, uint32_t& canopen_error, uint16_t& retval, uint8_t& busy,
                            uint32_t& data, uint32_t& job, uint8_t& reading) {
  if (request == 0 && job == 0) return;
  if (job == 0) reading = transfer_type == 0x40 || transfer_type == 0x60;
  canmaster_sfc219_block block = {request, node_id, transfer_type, busy, index, subindex, 0, 0, 0, job};
  uint32_t buffer = reading != 0 ? 0 : data;
  if (canmaster_sfc219(layer.plc, &block, &buffer, sizeof buffer) != 0) {
    block = canmaster_sfc219_block();
    block.retval = CANMASTER_SFC_UNSUPPORTED;
  }
  if (reading != 0 && block.retval >= 1 && block.retval <= sizeof buffer) data = buffer;
  canopen_error = block.canopen_error;
  retval = block.retval;
  busy = block.busy;
  job = block.job;
}

void canmaster_block_nmt(uint8_t request, uint8_t node_id, uint8_t command, uint8_t& busy, uint8_t& failed,
                         uint32_t& job) {
  if (busy != 0) {
    const int result = canmaster_poll(layer.plc, job, nullptr, 0);
    busy = result == -EINPROGRESS;
    failed = busy == 0 && result != 0;
  } else if (request != 0) {
    busy = canmaster_nmt(layer.plc, node_id, command, &job) == 0;
    failed = busy == 0;
  }
}

void canmaster_block_event(uint8_t& found, uint16_t& kind, uint8_t& node_id, uint16_t& emcy_code,
                           uint8_t& emcy_register, uint32_t& missed) {
  canmaster_event event = {};
  found = canmaster_read_event(layer.plc, &event, sizeof event) == 0;
  kind = event.kind;
  node_id = event.node;
  emcy_code = event.emcy_code;
  emcy_register = event.emcy_register;
  missed = event.missed;
}
