// What the parts of the device file reader share: its findings, and the limits on what a file may expand to.
#pragma once

#include "dcf/eds/device_description.h"

namespace cm::eds {

class Findings {
 public:
  void add(Flaw flaw);
  void add(unsigned line, std::string text) { add({line, std::move(text)}); }
  std::vector<std::string> warnings(const DeviceDescription& device) &&;

 private:
  std::vector<Flaw> flaws_;
  std::size_t left_out_ = 0;
};

// A few lines can stand for many entries, so the size of the file alone does not bound memory.
class EntryBudget {
 public:
  explicit EntryBudget(std::string_view path) : path_(path) {}
  // Keeps an entry that is already there. Throws FileError past a limit.
  DeviceEntry& add(DeviceEntries& entries, ObjectAddress address, DeviceEntry entry);

 private:
  std::string_view path_;
  std::size_t entries_ = 0;
  std::size_t bytes_ = 0;
};

// Text of the file for a message: printable, short, and in quotes.
std::string excerpt(std::string_view text);

DeviceValue constant_value(DataType type, std::uint64_t number, unsigned line);
// The sub-index 0 of an array that the file does not spell out.
DeviceEntry count_entry(const std::string& parent_name, unsigned count, unsigned line);

}  // namespace cm::eds
