// One number that stands for what a network's frames mean.
#pragma once

#include "dcf/plan.h"

namespace cm {

// Covers the signals, and each PDO's identifier and mapping. Flight recordings store it.
std::uint64_t traffic_fingerprint(const Plan& plan);

}  // namespace cm
