#include "tools/view/terminal/line.h"

#include <algorithm>
#include <array>
#include <bit>
#include <clocale>
#include <cwchar>

#include "dcf/text_file.h"

namespace cm::view {
namespace {

// The text is UTF-8 whatever the user's locale is.
std::size_t character_columns(wchar_t character) {
  static const locale_t utf8 = ::newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  if (character < 0x80 || utf8 == nullptr) return 1;
  const locale_t before = ::uselocale(utf8);
  const int columns = ::wcwidth(character);
  ::uselocale(before);
  return columns < 0 ? 1 : static_cast<std::size_t>(columns);
}

struct Extent {
  std::size_t bytes = 0;
  std::size_t columns = 0;
};

// As much of valid UTF-8 as fits.
Extent fitting_part(std::string_view text, std::size_t columns) {
  Extent part;
  while (part.bytes < text.size()) {
    const auto lead = static_cast<std::uint8_t>(text[part.bytes]);
    const auto size = static_cast<std::size_t>(std::max(1, std::countl_one(lead)));
    wchar_t character = lead & (size == 1 ? 0x7F : 0x7F >> size);
    for (const char byte : text.substr(part.bytes + 1, size - 1)) character = character << 6 | (byte & 0x3F);
    const auto width = character_columns(character);
    if (part.columns + width > columns) break;
    part = {part.bytes + size, part.columns + width};
  }
  return part;
}

std::string shortened(const std::string& text, std::size_t columns) {
  if (fitting_part(text, columns).bytes == text.size()) return text;
  return columns == 0 ? "" : text.substr(0, fitting_part(text, columns - 1).bytes) + "~";
}

}  // namespace

std::size_t terminal_columns(std::string_view text) {
  return fitting_part(printable(text), std::string::npos).columns;
}

std::vector<std::string> wrap_text(std::string_view text, std::size_t columns) {
  std::vector<std::string> lines;
  for (auto rest = printable(text); !rest.empty();) {
    auto end = fitting_part(rest, std::max<std::size_t>(columns, 2)).bytes;
    if (const auto blank = rest.rfind(' ', end); end < rest.size() && blank != std::string::npos && blank > 0)
      end = blank;
    lines.push_back(rest.substr(0, end));
    rest.erase(0, rest.find_first_not_of(' ', end));
  }
  return lines;
}

Line& Line::add(std::string_view text, Style style) {
  parts_.emplace_back(printable(text), style);
  return *this;
}

Line& Line::add(std::string_view text, std::size_t columns, Style style) {
  const auto shown = shortened(printable(text), columns);
  return add(shown + std::string(columns - terminal_columns(shown), ' '), style);
}

Line& Line::add_right(std::string_view text, std::size_t columns, Style style) {
  return add(std::string(columns - std::min(columns, terminal_columns(text)), ' ')).add(text, style);
}

std::string Line::render(std::size_t columns, bool styled) const {
  constexpr std::array codes{"", "1", "2", "1;31", "33", "32", "1;97;41", "30;43", "7"};
  std::string text;
  for (const auto& [part, style] : parts_) {
    const auto shown = shortened(part, columns);
    const bool plain = !styled || style == Style::plain;
    text += plain ? shown
                  : "\x1B[" + std::string{codes.at(static_cast<std::size_t>(style))} + 'm' + shown + "\x1B[m";
    if (shown != part) break;
    columns -= terminal_columns(shown);
  }
  return text.erase(text.find_last_not_of(' ') + 1);
}

}  // namespace cm::view
