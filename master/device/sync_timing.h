// How well a SYNC producer has kept its deadlines.
#pragma once

#include "master/device/scheduler.h"

namespace cm {

struct SyncTiming {
  Duration worst_delay{};     // from a cycle's deadline to the turn that began it
  std::uint64_t skipped = 0;  // cycles
};

}  // namespace cm
