// The latest frames. One thread adds, without a lock or an allocation, while another may copy.
#pragma once

#include <atomic>
#include <vector>

#include "master/device/frame.h"
#include "master/device/scheduler.h"

namespace cm {

struct TimedFrame {
  TimePoint time;
  Frame frame;
};

class FrameRing {
 public:
  static constexpr std::uint64_t capacity = 48'001;  // one is being written; with a copy to save, 2.2 MiB

  void add(const Frame& frame, TimePoint time) {
    const auto count = added_.load(std::memory_order_relaxed);
    auto& slot = slots_[count % capacity];
    // Whoever sees one of these also sees a count that condemns the slot's old frame.
    slot.time.store(time, std::memory_order_release);
    slot.head.store(frame.id | std::uint64_t{frame.length} << 32U, std::memory_order_release);
    slot.data.store(load_number(frame.data), std::memory_order_release);
    added_.store(count + 1, std::memory_order_release);
  }

  std::uint64_t added() const { return added_.load(std::memory_order_acquire); }
  TimePoint newest() const { return slots_[(added() - 1) % capacity].time; }
  // Those of the first `end` that are still there, oldest first.
  std::vector<TimedFrame> copy(std::uint64_t end) const;

 private:
  struct Slot {
    std::atomic<TimePoint> time{TimePoint::min()};
    std::atomic<std::uint64_t> head{0};
    std::atomic<std::uint64_t> data{0};
  };
  static_assert(std::atomic<TimePoint>::is_always_lock_free);

  std::vector<Slot> slots_{capacity};
  std::atomic<std::uint64_t> added_{0};
};

}  // namespace cm
