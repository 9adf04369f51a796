#include "dcf/accents.h"

#include <algorithm>
#include <array>

namespace cm {
namespace {

// Marks and accented letters all take two bytes.
struct Accent {
  std::string_view mark;
  std::string_view plain;
  std::string_view accented;
};

constexpr auto accents = std::to_array<Accent>({
    {"\u0300", "AEIOUaeiou", "ÀÈÌÒÙàèìòù"},
    {"\u0301", "AEIOUYaeiouyCcLlNnRrSsZz", "ÁÉÍÓÚÝáéíóúýĆćĹĺŃńŔŕŚśŹź"},
    {"\u0302", "AEIOUaeiouCcGgHhJjSsWwYy", "ÂÊÎÔÛâêîôûĈĉĜĝĤĥĴĵŜŝŴŵŶŷ"},
    {"\u0303", "ANOanoIiUu", "ÃÑÕãñõĨĩŨũ"},
    {"\u0304", "AaEeIiOoUu", "ĀāĒēĪīŌōŪū"},
    {"\u0306", "AaEeGgIiOoUu", "ĂăĔĕĞğĬĭŎŏŬŭ"},
    {"\u0307", "CcEeGgIZz", "ĊċĖėĠġİŻż"},
    {"\u0308", "AEIOUaeiouyY", "ÄËÏÖÜäëïöüÿŸ"},
    {"\u030A", "AaUu", "ÅåŮů"},
    {"\u030B", "OoUu", "ŐőŰű"},
    {"\u030C", "CcDdEeLlNnRrSsTtZz", "ČčĎďĚěĽľŇňŘřŠšŤťŽž"},
    {"\u0327", "CcGgKkLlNnRrSsTt", "ÇçĢģĶķĻļŅņŖŗŞşŢţ"},
    {"\u0328", "AaEeIiUu", "ĄąĘęĮįŲų"},
});

}  // namespace

std::string join_accents(std::string_view text) {
  std::string joined;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const auto* accent = std::ranges::find(accents, text.substr(at + 1, 2), &Accent::mark);
    const auto letter = accent != accents.end() ? accent->plain.find(text[at]) : std::string_view::npos;
    if (letter == std::string_view::npos) {
      joined += text[at];
    } else {
      joined += accent->accented.substr(2 * letter, 2);
      at += 2;
    }
  }
  return joined;
}

}  // namespace cm
