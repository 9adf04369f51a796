// What is wrong with the way an interface is set up.
#pragma once

#include "daemon/bus/bus.h"
#include "dcf/plan.h"

namespace cm {

std::vector<std::string> link_warnings(const BusPlan& plan, const LinkInfo& link);

}  // namespace cm
