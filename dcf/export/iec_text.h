// What both exports in Structured Text share.
#pragma once

#include "dcf/plan.h"

namespace cm {

std::string iec_type(DataType type);  // the narrowest that holds it
std::string iec_string(std::string_view text);
std::string iec_fingerprint(const Plan& plan);

}  // namespace cm
