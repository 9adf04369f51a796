#include "dcf/analysis/hazards.h"

namespace cm {

std::vector<std::string> plan_warnings(const Plan& plan, const Traffic& traffic) {
  std::vector<std::string> warnings = plan.warnings;
  for (const auto& part : {timing_hazards(plan, traffic), signal_hazards(plan)})
    warnings.insert(warnings.end(), part.begin(), part.end());
  return warnings;
}

}  // namespace cm
