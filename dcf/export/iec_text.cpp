#include "dcf/export/iec_text.h"

#include <fmt/core.h>

#include "dcf/layout_fingerprint.h"

namespace cm {

std::string iec_type(DataType type) {
  if (type == DataType::boolean) return "BOOL";
  if (is_real(type)) return type == DataType::f32 ? "REAL" : "LREAL";
  const unsigned bytes = byte_width(type);
  return fmt::format("{}{}INT", is_signed(type) ? "" : "U",
                     bytes == 1   ? "S"
                     : bytes == 2 ? ""
                     : bytes <= 4 ? "D"
                                  : "L");
}

std::string iec_string(std::string_view text) {
  std::string literal = "'";
  for (const char letter : text) {
    // Some compilers look for comments and pragmas even within a string.
    const bool plain =
        letter >= ' ' && letter <= '~' && std::string_view{"$'\"*{}"}.find(letter) == text.npos;
    literal += plain ? std::string(1, letter) : fmt::format("${:02X}", static_cast<unsigned char>(letter));
  }
  return literal + "'";
}

std::string iec_fingerprint(const Plan& plan) { return fmt::format("16#{:016X}", layout_fingerprint(plan)); }

}  // namespace cm
