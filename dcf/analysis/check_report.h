// What `canmaster check` says of a network.
#pragma once

#include "dcf/plan.h"

namespace cm {

std::string check_report_text(const Plan& plan);
std::string check_report_json(const Plan& plan);

}  // namespace cm
