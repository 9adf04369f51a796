// The signals as two structures, and two function blocks that fill and commit them through those of pi/iec.
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "dcf/export/iec_text.h"
#include "dcf/export/signal_map.h"
#include "dcf/export/source_text.h"

namespace cm {
namespace {

constexpr std::string_view blocks_text =
    R"((* The signals of the network {title}, written by `canmaster export st-blocks`. Do not edit. *)
TYPE
  {prefix}_inputs : STRUCT
{inputs}  END_STRUCT;
  {prefix}_validity : STRUCT
{validity}  END_STRUCT;
  {prefix}_outputs : STRUCT
{outputs}  END_STRUCT;
END_TYPE

FUNCTION_BLOCK {prefix}_read
  VAR_INPUT
    SLOT_MASTER : BYTE;
  END_VAR
  VAR_OUTPUT
    READY : BOOL;
    WRONG_LAYOUT : BOOL;
  END_VAR
  VAR_IN_OUT
    INPUTS : {prefix}_inputs;
    VALID : {prefix}_validity;
  END_VAR
  VAR
    reader : CM_READ;
    image : CM_IMAGE;
    mask : CM_IMAGE;
  END_VAR
  reader(SLOT_MASTER := SLOT_MASTER, INSTANCE := {instance}, FINGERPRINT := LWORD#{fingerprint},
         IMAGE := image, VALIDITY := mask);
  READY := reader.READY;
  WRONG_LAYOUT := reader.WRONG_LAYOUT;
{unpacking}END_FUNCTION_BLOCK

FUNCTION_BLOCK {prefix}_write
  VAR_INPUT
    SLOT_MASTER : BYTE;
    RUN : BOOL;
  END_VAR
  VAR_OUTPUT
    RUNNING : BOOL;
    EXPIRED : BOOL;
  END_VAR
  VAR_IN_OUT
    OUTPUTS : {prefix}_outputs;
  END_VAR
  VAR
    writer : CM_WRITE;
    image : CM_IMAGE;
  END_VAR
{packing}  writer(SLOT_MASTER := SLOT_MASTER, RUN := RUN, IMAGE := image);
  RUNNING := writer.RUNNING;
  EXPIRED := writer.EXPIRED;
END_FUNCTION_BLOCK
)";

// The part of a signal that lies in one word of the image.
struct WordPart {
  unsigned word;
  unsigned in_word;
  unsigned in_signal;
  unsigned bits;
};

std::vector<WordPart> word_parts(const Signal& signal) {
  constexpr unsigned word_bits = 32;
  std::vector<WordPart> parts;
  for (unsigned done = 0; done < signal.bits; done += parts.back().bits) {
    const unsigned at = signal.bit_offset + done;
    parts.push_back(
        {at / word_bits, at % word_bits, done, std::min(signal.bits - done, word_bits - at % word_bits)});
  }
  return parts;
}

void join_by_or(std::string& terms, const std::string& term) {
  terms += (terms.empty() ? "" : "\n    OR ") + term;
}

std::string word_field(std::string_view image, const WordPart& part) {
  return fmt::format("CM_FIELD(UDINT_TO_LWORD({}[{}]), {}, {}, {})", image, part.word, part.in_word,
                     part.bits, part.in_signal);
}

std::string unpacked(const Signal& signal) {
  std::string pattern;
  for (const auto& part : word_parts(signal)) join_by_or(pattern, word_field("image", part));
  const auto type = iec_type(signal.type);
  if (signal.type == DataType::boolean) return fmt::format("({}) <> 0", pattern);
  if (is_real(signal.type)) return fmt::format("CM_{}_OF({})", type, pattern);
  if (is_signed(signal.type)) pattern = fmt::format("CM_WIDEN({}, {})", pattern, signal.bits);
  return fmt::format("LWORD_TO_{}({})", type, pattern);
}

std::string output_pattern(const Signal& signal, const std::string& name) {
  return fmt::format(
      fmt::runtime(is_real(signal.type) ? "CM_{}_BITS(OUTPUTS.{})" : "{}_TO_LWORD(OUTPUTS.{})"),
      iec_type(signal.type), name);
}

std::string members_or_filler(const std::string& members) {
  return members.empty() ? "    none : BOOL; (* a structure cannot be empty *)\n" : members;
}

}  // namespace

std::string export_st_blocks(const Plan& plan) {
  std::vector<WantedIdentifier> wanted;
  for (const auto* signal : in_image_order(plan)) wanted.push_back({signal->name, signal});
  const auto names = unique_identifiers(wanted);

  std::map<Direction, std::string> members;
  std::string validity;
  std::string unpacking;
  std::map<unsigned, std::string> output_words;
  for (std::size_t at = 0; at < names.size(); ++at) {
    const Signal& signal = *wanted[at].signal;
    members[signal.direction] += fmt::format("    {} : {}; (* {} *)\n", names[at], iec_type(signal.type),
                                             comment_text(signal_summary(signal)));
    const auto parts = word_parts(signal);
    if (signal.direction == Direction::input) {
      validity += fmt::format("    {} : BOOL;\n", names[at]);
      unpacking += fmt::format("  INPUTS.{0} := {1};\n  VALID.{0} := {2} <> 0;\n", names[at],
                               unpacked(signal), word_field("mask", parts.front()));
      continue;
    }
    for (const auto& part : parts) {
      join_by_or(output_words[part.word],
                 fmt::format("CM_FIELD({}, {}, {}, {})", output_pattern(signal, names[at]), part.in_signal,
                             part.bits, part.in_word));
    }
  }
  std::string packing;
  for (const auto& [word, terms] : output_words)
    packing += fmt::format("  image[{}] := LWORD_TO_UDINT({});\n", word, terms);

  return fmt::format(fmt::runtime(blocks_text), fmt::arg("title", comment_text(plan.name)),
                     fmt::arg("prefix", source_identifier(plan.name)),
                     fmt::arg("instance", iec_string(plan.name)),
                     fmt::arg("fingerprint", iec_fingerprint(plan)),
                     fmt::arg("inputs", members_or_filler(members[Direction::input])),
                     fmt::arg("validity", members_or_filler(validity)),
                     fmt::arg("outputs", members_or_filler(members[Direction::output])),
                     fmt::arg("unpacking", unpacking), fmt::arg("packing", packing));
}

}  // namespace cm
