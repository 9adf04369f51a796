// Asks the kernel about a network interface.
#pragma once

#include "daemon/bus/bus.h"

namespace cm {

struct NetworkInterface {
  unsigned hardware_type = 0;  // ARPHRD_*
  bool up = false;
  bool echoes = false;  // the driver hands back each frame once it has left
  LinkInfo link;
};

// Throws BusError.
NetworkInterface describe_interface(unsigned index);

}  // namespace cm
