// Values in the notations of device files.
#pragma once

#include "dcf/eds/ini.h"

namespace cm::eds {

// Type indices that DataType folds into others, though their values are written differently.
namespace type_index {
inline constexpr unsigned unicode_string = 0x0B;
inline constexpr unsigned time_of_day = 0x0C;
inline constexpr unsigned time_difference = 0x0D;
inline constexpr unsigned domain = 0x0F;
inline constexpr unsigned first_complex = 0x20;
}  // namespace type_index

// Decimal, 0x hex, or octal after a leading zero. Digits that cannot be octal, as in 09, are decimal.
std::optional<std::uint64_t> parse_literal(std::string_view text);
// The same for a key's value. None if it is absent, or no number up to `highest`, which is then reported.
std::optional<std::uint32_t> read_number(const IniKey* key, Findings& findings,
                                         std::uint32_t highest = 0xFFFFFFFF);
bool read_switch(const IniKey* key, Findings& findings);

struct ParsedValue {
  std::optional<DeviceValue> value;
  // With a value, how a doubtful text was taken. Without, what is wrong with it, unless it just means "none".
  std::string remark;
};

ParsedValue parse_device_value(unsigned type_number, const IniKey& key);

}  // namespace cm::eds
