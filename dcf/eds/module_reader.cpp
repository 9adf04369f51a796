#include <charconv>

#include "dcf/eds/modules.h"

namespace cm::eds {
namespace {

struct ModuleSections {
  IniSection info;
  ObjectsByIndex fixed;
  ObjectsByIndex extensions;
};

// "4" or "0;2". Anything else after a semicolon is a comment.
void read_count(ArrayExtension& extension, std::string_view text) {
  const auto whole = parse_literal(bare_word(text));
  if (whole && *whole <= 254) extension.count = static_cast<unsigned>(*whole);
  const auto semicolon = text.find(';');
  if (whole != 0U || semicolon == std::string_view::npos) return;
  const auto bits = parse_literal(bare_word(text.substr(semicolon + 1)));
  if (bits && *bits <= bit_width(extension.element.type)) extension.bits = static_cast<unsigned>(*bits);
}

ArrayExtension read_extension(std::uint16_t index, const IniSection& section, Reading& reading) {
  const ObjectAddress first{index, 1};
  ArrayExtension extension{index, read_entry(first, EntryKeys(section), reading.aliases, reading.findings)};
  const auto* count = section.find("Count");
  if (count != nullptr) read_count(extension, count->value);
  if (extension.count == 0 && extension.bits == 0) {
    extension.element.flaw = {
        count != nullptr ? count->line : section.line,
        to_string(first) + ": Count must be 1 to 254 elements, or bits of one as in 0;2"};
    reading.findings.add(*extension.element.flaw);
  }
  if (const unsigned last_sub = read_number(section.find("ObjExtend"), reading.findings, 254).value_or(0)) {
    extension.last_sub = last_sub;
    extension.continues = true;
  }
  return extension;
}

std::map<unsigned, ModuleSections> sort_module_sections(IniSections& sections, Findings& findings) {
  std::map<unsigned, ModuleSections> modules;
  for (auto& [name, section] : sections) {
    if (!name.starts_with('m')) continue;
    unsigned number = 0;
    const auto [end, error] = std::from_chars(name.data() + 1, name.data() + name.size(), number);
    if (error != std::errc{}) continue;
    const std::string_view rest(end, name.data() + name.size());
    if (rest == "moduleinfo") {
      modules[number].info.merge(std::move(section));
    } else if (rest.starts_with("fixed") && rest != "fixedobjects") {
      file_object_section(modules[number].fixed, rest.substr(5), section, findings);
    } else if (rest.starts_with("subext") && rest != "subextends") {
      file_object_section(modules[number].extensions, rest.substr(6), section, findings);
    }
  }
  return modules;
}

}  // namespace

std::vector<DeviceModule> read_modules(IniSections& sections, Reading& reading) {
  std::vector<DeviceModule> modules;
  for (const auto& [number, parts] : sort_module_sections(sections, reading.findings)) {
    auto& module = modules.emplace_back(DeviceModule{number, text_of(parts.info.find("ProductName")),
                                                     text_of(parts.info.find("OrderCode")),
                                                     read_objects(parts.fixed, reading)});
    for (const auto& [index, object] : parts.extensions) {
      if (object.head.line != 0) module.extensions.push_back(read_extension(index, object.head, reading));
    }
  }
  return modules;
}

}  // namespace cm::eds
