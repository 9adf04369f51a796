#include "tests/soak/field.h"

#include <algorithm>

namespace cm::soak {
namespace {

bool is_boot_up(const Frame& frame) {
  return frame.id > 0x700 && frame.id < 0x77F && frame.length == 1 && frame.data[0] == 0;
}

}  // namespace

Field::Field(const Machine& machine, const Plan& plan, Dice& dice, Story& story)
    : machine_(machine), dice_(dice), story_(story), wire_({.bitrate = machine.bitrate}) {
  network_ = std::make_unique<sim::Network>(wire_, plan);
  for (const auto& [id, node] : network_->nodes()) {
    devices_[id].node = node.get();
    equip(devices_[id]);
  }
  expect_configuration(plan);
  wire_.set_filter([this](const Frame& frame) { return fate_of(frame); });
}

void Field::equip(Device& device) {
  using namespace std::chrono_literals;
  sim::Deviations& deviations = device.node->deviations();
  deviations.think_time = dice_.one_of({0ms, 1ms, 4ms});
  deviations.start_up_time = dice_.one_of({0ms, 0ms, 5ms, 100ms, 400ms});
  deviations.starts_by_itself = dice_.percent(10);
  deviations.on_send = [this, &device](Frame& frame, Duration& delay) {
    if (is_boot_up(frame)) device.boot_up_under_way = true;
    const bool late = noise.late > 0 && dice_.percent(noise.late);
    if (late) delay += dice_.time(350ms);
    if (is_boot_up(frame)) device.boot_up_was_late = late;
    const bool is_pdo = frame.id > 0x180 && frame.id < 0x580;
    if (is_pdo && noise.cut_short > 0 && dice_.percent(noise.cut_short)) frame.data[--frame.length] = 0;
    return true;
  };
  device.node->dictionary().before_write(Machine::parameter, [&device](ObjectAddress, ByteView, Origin) {
    return device.refuses_parameter ? AbortCode::general : AbortCode::none;
  });
}

// CAN repeats a frame until it is acknowledged, so a boot-up is lost only in the master's own queues, which
// say so. Nothing else in CANopen would show that a device has restarted in the middle of its download.
sim::Fate Field::fate_of(const Frame& frame) {
  if (const auto found = devices_.find(can_ids::node_of(frame.id));
      is_boot_up(frame) && found != devices_.end()) {
    found->second.boot_up_under_way = false;
  } else if (noise.lost > 0 && dice_.percent(noise.lost)) {
    tell("lost", frame);
    return sim::Fate::lost;
  }
  if (noise.doubled == 0 || !dice_.percent(noise.doubled)) return sim::Fate::delivered;
  tell("doubled", frame);
  return sim::Fate::doubled;
}

void Field::after(Duration delay, std::function<void()> action) {
  actions_.emplace_back(wire_.scheduler(), std::move(action)).start(delay);
}

void Field::expect_configuration(const Plan& plan) {
  for (const auto& node : plan.nodes) {
    auto& configuration = device(node.id).configuration;
    configuration = {{{0x1000, 0}, number_bytes(Machine::device_type, 4)}};
    for (const auto& entry : node.download) configuration[entry.object] = entry.value;
  }
}

bool Field::configured(NodeId id) const {
  const Device& known = devices_.at(id);
  return std::ranges::all_of(
      known.configuration, [&](const auto& entry) { return known.node->read(entry.first) == entry.second; });
}

void Field::master_sent(const Frame& frame) {
  for (const auto& slave : machine_.slaves) {
    const bool commands = frame.id == 0 && (frame.data[1] == 0 || frame.data[1] == slave.id.value);
    const bool writes = frame.id == 0x600U + slave.id.value && frame.data[0] >> 5 == 1;
    if (!commands && !writes) continue;
    Device& known = device(slave.id);
    if (commands) known.last_told_to_start = frame.data[0] == 1;
    const NmtState state = known.node->state();
    if (!slave.listed || !known.last_told_to_start || known.boot_up_under_way ||
        state == NmtState::initialising)
      continue;
    if (commands && !configured(slave.id))
      throw Violation{"node {} is started half configured", slave.id.value};
    // A start may cross a restart, but then it has to be taken back.
    if (writes && state == NmtState::operational && !known.boot_up_was_late &&
        !known.node->deviations().starts_by_itself)
      throw Violation{"node {} is being configured while it obeys a start", slave.id.value};
  }
}

}  // namespace cm::soak
