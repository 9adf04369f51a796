#include "dcf/export/signal_map.h"

#include <fmt/core.h>

#include <algorithm>

#include "dcf/eds/device_description.h"
#include "dcf/layout_fingerprint.h"

namespace cm {

std::vector<const Signal*> in_image_order(const Plan& plan) {
  auto signals = sorted_by_name(plan.signals);
  std::ranges::stable_sort(signals, {}, [](const Signal* signal) {
    return std::pair{signal->direction, signal->bit_offset};
  });
  return signals;
}

std::string direction_name(const Signal& signal) {
  return signal.direction == Direction::input ? "input" : "output";
}

std::string substitute_text(const Signal& signal) {
  if (signal.direction == Direction::input) return "";
  return signal.substitute_holds ? "hold" : format_number(signal.type, signal.bits, signal.substitute);
}

std::string fingerprint_text(const Plan& plan) { return fmt::format("0x{:016X}", layout_fingerprint(plan)); }

std::string described_name(const NodePlan& node, ObjectAddress object) {
  const auto* entry = node.description ? node.description->find(object) : nullptr;
  return entry != nullptr ? entry->full_name() : "";
}

std::string signal_summary(const Signal& signal) {
  return fmt::format("{}: {} {}, node {}, object {}", signal.name, to_string(signal.type),
                     direction_name(signal), signal.node.value, to_string(signal.object));
}

}  // namespace cm
