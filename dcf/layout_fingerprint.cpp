#include "dcf/layout_fingerprint.h"

#include <algorithm>

namespace cm {

std::vector<const Signal*> sorted_by_name(std::span<const Signal> signals) {
  std::vector<const Signal*> sorted;
  sorted.reserve(signals.size());
  for (const auto& signal : signals) sorted.push_back(&signal);
  std::sort(sorted.begin(), sorted.end(), [](const Signal* a, const Signal* b) { return a->name < b->name; });
  return sorted;
}

std::uint64_t layout_fingerprint(std::span<const Signal> signals) {
  // FNV-1a, 64 bits.
  std::uint64_t hash = 0xCBF29CE484222325;
  const auto add = [&hash](std::uint64_t value, unsigned bytes) {
    for (; bytes > 0; --bytes, value >>= 8) hash = (hash ^ (value & 0xFF)) * 0x100000001B3;
  };
  for (const Signal* signal : sorted_by_name(signals)) {
    for (const char letter : signal->name) add(static_cast<unsigned char>(letter), 1);
    add(0, 1);
    add(static_cast<unsigned>(signal->direction), 1);
    add(static_cast<unsigned>(signal->type), 1);
    add(signal->bits, 1);
    add(signal->bit_offset, 4);
  }
  return hash;
}

}  // namespace cm
