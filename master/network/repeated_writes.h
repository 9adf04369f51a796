// A confirmation names its object, but not its value. So where a download sets a parameter twice, as in
// switching a PDO off and on, a copy of the first confirmation can pass for the second.
#pragma once

#include <optional>
#include <set>

#include "dcf/identifiers.h"

namespace cm {

class RepeatedWrites {
 public:
  // `stray_replies` is the node's running count of replies that no request has claimed.
  explicit RepeatedWrites(unsigned stray_replies = 0) : strays_at_start_(stray_replies) {}

  // Notes a confirmation, and tells whether only reading the value back can prove it.
  bool confirmed_in_doubt(ObjectAddress object, unsigned stray_replies);
  void note_read() { just_written_.reset(); }

 private:
  unsigned strays_at_start_;
  std::set<ObjectAddress> written_;
  std::optional<ObjectAddress> just_written_;
};

// Whether a parameter that reads as `found` has taken the write of `wanted`.
bool has_taken(ObjectAddress object, std::uint64_t wanted, std::uint64_t found);

}  // namespace cm
