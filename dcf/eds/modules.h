// Modular devices of CiA 306: the kinds of module in a file, and the entries that plugging them brings.
#pragma once

#include "dcf/eds/object_reader.h"

namespace cm::eds {

// Takes the [Mx...] sections. The modules come in the order of their numbers.
std::vector<DeviceModule> read_modules(IniSections& sections, Reading& reading);

// Plugs the modules of a DCF's [ConnectedModules]. What the DCF spells out for them is kept.
void connect_modules(DeviceDescription& device, const IniSection& connected, Reading& reading);

}  // namespace cm::eds
