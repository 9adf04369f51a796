#include "dcf/analysis/response_time.h"

#include <algorithm>
#include <map>

namespace cm {
namespace {

constexpr Nanoseconds longest_busy_period = std::chrono::seconds{10};

std::int64_t instances_within(Nanoseconds window, Nanoseconds period, Nanoseconds jitter) {
  return (window + jitter + period - Nanoseconds{1}) / period;
}

// The more urgent messages. A network has few different periods, so they are summed by period.
class Interference {
 public:
  void add(const CanMessage& message) { lengths_[{message.period, message.jitter}] += message.length; }

  Nanoseconds within(Nanoseconds window) const {
    Nanoseconds sum{};
    for (const auto& [timing, length] : lengths_)
      sum += instances_within(window, timing.first, timing.second) * length;
    return sum;
  }

 private:
  std::map<std::pair<Nanoseconds, Nanoseconds>, Nanoseconds> lengths_;
};

template <typename Demand>
std::optional<Nanoseconds> least_fixed_point(Nanoseconds window, const Demand& demand) {
  while (window <= longest_busy_period) {
    const Nanoseconds next = demand(window);
    if (next == window) return window;
    window = next;
  }
  return std::nullopt;
}

std::optional<Nanoseconds> response_time(const CanMessage& message, const Interference& urgent,
                                         Nanoseconds blocking, Nanoseconds bit_time) {
  const auto own_instances = [&](Nanoseconds window) {
    return instances_within(window, message.period, message.jitter);
  };
  const auto busy_period = least_fixed_point(message.length, [&](Nanoseconds window) {
    return blocking + own_instances(window) * message.length + urgent.within(window);
  });
  if (!busy_period) return std::nullopt;

  // A later instance in the busy period can fare worse than the first.
  Nanoseconds worst{};
  Nanoseconds earliest_start = blocking;
  for (std::int64_t instance = 0; instance < own_instances(*busy_period); ++instance) {
    const auto start = least_fixed_point(earliest_start, [&](Nanoseconds window) {
      return blocking + instance * message.length + urgent.within(window + bit_time);
    });
    if (!start) return std::nullopt;
    earliest_start = *start + message.length;
    worst = std::max(worst, message.jitter + earliest_start - instance * message.period);
  }
  return worst;
}

}  // namespace

std::vector<std::optional<Nanoseconds>> response_times(std::span<const CanMessage> by_priority,
                                                       Nanoseconds bit_time, Nanoseconds other_frame) {
  std::vector<Nanoseconds> blocking(by_priority.size(), other_frame);
  for (std::size_t at = by_priority.size(); at-- > 1;)
    blocking[at - 1] = std::max(blocking[at], by_priority[at].length);

  std::vector<std::optional<Nanoseconds>> times(by_priority.size());
  Interference urgent;
  for (std::size_t at = 0; at < by_priority.size(); ++at) {
    times[at] = response_time(by_priority[at], urgent, blocking[at], bit_time);
    if (!times[at]) break;
    urgent.add(by_priority[at]);
  }
  return times;
}

}  // namespace cm
