// The state and the events as JSON. `canmaster status --json` and `events --json` print these as they are,
// so fields may be added but never changed.
#pragma once

#include "daemon/client/protocol.h"
#include "daemon/control/event_history.h"
#include "daemon/loop/bus_link.h"
#include "master/network/master.h"

namespace cm {

struct Moment {
  TimePoint steady;
  std::chrono::system_clock::time_point calendar;
};

// With `after`, only the next few nodes are listed, which keeps the turn short.
Message status_report(const Master& master, const BusLink& bus, Moment now, std::optional<NodeId> after = {});
Message handover_report(const Master& master);
Message event_report(const RecordedEvent& recorded);

}  // namespace cm
