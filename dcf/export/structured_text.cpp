#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "dcf/export/iec_text.h"
#include "dcf/export/signal_map.h"
#include "dcf/export/source_text.h"

namespace cm {
namespace {

struct IecSize {
  unsigned bits;
  char letter;
  std::string_view signed_type;
};

constexpr auto iec_sizes =
    std::to_array<IecSize>({{8, 'B', "SINT"}, {16, 'W', "INT"}, {32, 'D', "DINT"}, {64, 'L', "LINT"}});

struct LocatedVariable {
  std::string suffix;
  std::string place;  // "W34", "X0.1"
  std::string type;
};

std::string bit_place(unsigned bit_offset) { return fmt::format("X{}.{}", bit_offset / 8, bit_offset % 8); }

// An address counts in units of its own size. A signal that fills no such unit is given in bytes or bits.
std::vector<LocatedVariable> located_variables(const Signal& signal) {
  if (signal.bits == 1) return {{"", bit_place(signal.bit_offset), "BOOL"}};
  const auto* size = std::ranges::find(iec_sizes, signal.bits, &IecSize::bits);
  if (size != iec_sizes.end() && signal.bit_offset % signal.bits == 0) {
    const auto integer = fmt::format("{}{}", is_signed(signal.type) ? "" : "U", size->signed_type);
    const auto type = signal.type == DataType::f32   ? "REAL"
                      : signal.type == DataType::f64 ? "LREAL"
                                                     : integer;
    return {{"", fmt::format("{}{}", size->letter, signal.bit_offset / signal.bits), type}};
  }
  std::vector<LocatedVariable> parts;
  const bool in_bytes = signal.bit_offset % 8 == 0 && signal.bits % 8 == 0;
  for (unsigned part = 0; part < (in_bytes ? signal.bits / 8 : signal.bits); ++part) {
    parts.push_back(
        in_bytes ? LocatedVariable{fmt::format("_byte{}", part),
                                   fmt::format("B{}", signal.bit_offset / 8 + part), "BYTE"}
                 : LocatedVariable{fmt::format("_bit{}", part), bit_place(signal.bit_offset + part), "BOOL"});
  }
  return parts;
}

}  // namespace

std::string export_st(const Plan& plan) {
  std::vector<LocatedVariable> variables;
  std::vector<WantedIdentifier> wanted;
  for (const auto* signal : in_image_order(plan)) {
    for (auto& variable : located_variables(*signal)) {
      wanted.push_back({signal->name + variable.suffix, signal});
      variables.push_back(std::move(variable));
    }
  }
  auto text = fmt::format(
      "(* The signals of the network {}, written by `canmaster export st`. Do not edit.\n"
      "   An address counts in units of its size: %IW34 is bytes 68 and 69 of the inputs. *)\n"
      "VAR_GLOBAL CONSTANT\n"
      "  CANMASTER_INSTANCE : STRING := {};\n"
      "  CANMASTER_FINGERPRINT : LWORD := {};\n"
      "  CANMASTER_IMAGE_BYTES : UINT := {};\n"
      "END_VAR\n",
      comment_text(plan.name), iec_string(plan.name), iec_fingerprint(plan), plan.image_bytes);
  if (variables.empty()) return text;

  text += "\nVAR_GLOBAL\n";
  const auto names = unique_identifiers(wanted);
  for (std::size_t at = 0; at < variables.size(); ++at) {
    const auto& signal = *wanted[at].signal;
    text += fmt::format("  {} AT %{}{} : {}; (* {} *)\n", names[at],
                        signal.direction == Direction::input ? 'I' : 'Q', variables[at].place,
                        variables[at].type, comment_text(signal_summary(signal)));
  }
  return text + "END_VAR\n";
}

}  // namespace cm
