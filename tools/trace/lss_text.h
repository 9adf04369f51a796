// The frames of CiA 305 in words.
#pragma once

#include "master/device/frame.h"
#include "tools/trace/decoded.h"

namespace cm::trace {

Decoded decode_lss(const Frame& frame);

}  // namespace cm::trace
