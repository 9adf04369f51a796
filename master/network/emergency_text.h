// What an emergency means, by the standards.
#pragma once

#include <string>

#include "master/device/emergency.h"

namespace cm {

// The closest class that CiA 301 knows for the code, or the exact meaning in the node's profile, 401 or 402.
std::string_view emergency_meaning(std::uint16_t code, unsigned profile);
// "generic, voltage"
std::string error_register_text(std::uint8_t error_register);

}  // namespace cm
