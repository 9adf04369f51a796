// Worst-case response times on CAN, after Davis, Burns, Bril and Lukkien, "Controller Area Network (CAN)
// schedulability analysis: Refuted, revisited and revised", Real-Time Systems 35, 2007.
#pragma once

#include <chrono>
#include <optional>
#include <span>
#include <vector>

namespace cm {

using Nanoseconds = std::chrono::nanoseconds;

struct CanMessage {
  Nanoseconds length;    // on the wire
  Nanoseconds period;    // the least time between two instances; not 0
  Nanoseconds jitter{};  // how long after it is due an instance may be queued
};

// For each message, most urgent first: the longest time from being due until its last bit. None if the
// messages of its priority and above can keep the bus busy for over ten seconds. `other_frame` is the longest
// frame that is not listed, and that a message may find on the wire.
std::vector<std::optional<Nanoseconds>> response_times(std::span<const CanMessage> by_priority,
                                                       Nanoseconds bit_time, Nanoseconds other_frame);

}  // namespace cm
