// What is fixed while the daemon runs: the header's description and the signal table.
#pragma once

#include "daemon/segment/segment_mapping.h"
#include "dcf/plan.h"

namespace cm {

class Layout {
 public:
  // Keeps the layout number that the segment has, if every signal in its table is still in its place.
  Layout(const Plan& plan, const SegmentFiles& files, std::uint32_t fresh_number);

  std::uint32_t number() const { return number_; }
  std::uint64_t fingerprint() const { return description_.fingerprint; }
  std::size_t segment_bytes() const { return description_.segment_bytes; }

  void write(const SegmentMapping& mapping) const;
  bool header_intact(const SegmentMapping& mapping) const;
  // Looks at the next few pages each time, so that a large table does not hold up the cycle.
  bool table_intact(const SegmentMapping& mapping);

 private:
  cm_description description_{};
  std::uint32_t number_;
  Bytes table_;  // the whole channel
  std::size_t checked_ = 0;
};

}  // namespace cm
