// Text for the fixed fields of the segment.
#pragma once

#include "dcf/text_file.h"

namespace cm {

// One printable line of fewer than `room` bytes, cut between characters.
inline std::string shown_text(std::string_view text, std::size_t room) {
  std::string line = printable(text);
  if (line.size() < room) return line;
  constexpr std::string_view ellipsis = "...";
  std::size_t length = room - 1 - ellipsis.size();
  while ((static_cast<unsigned char>(line[length]) & 0xC0) == 0x80) --length;
  line.resize(length);
  return line.append(ellipsis);
}

}  // namespace cm
