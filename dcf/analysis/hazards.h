// What a valid network file allows, but will hurt later.
#pragma once

#include "dcf/analysis/traffic.h"

namespace cm {

// Each is a printable line that says where, what, and what to do.
std::vector<std::string> timing_hazards(const Plan& plan, const Traffic& traffic);
std::vector<std::string> signal_hazards(const Plan& plan);
// Both, after those of reading the file.
std::vector<std::string> plan_warnings(const Plan& plan, const Traffic& traffic);

std::string node_label(const NodePlan& node);  // "node 5 (drive)"

}  // namespace cm
