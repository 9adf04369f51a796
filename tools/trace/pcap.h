// The pcap format with SocketCAN's link type, as Wireshark reads it.
#pragma once

#include "master/device/frame.h"
#include "tools/trace/decoded.h"

namespace cm::trace {

std::string pcap_header();
std::string pcap_record(Time time, const Frame& frame);

}  // namespace cm::trace
