// From the keys of one section to one dictionary entry.
#pragma once

#include "dcf/eds/values.h"

namespace cm::eds {

// The keys that describe an object or an entry. Where one is repeated, the last.
struct EntryKeys {
  EntryKeys() = default;
  explicit EntryKeys(const IniSection& section);

  unsigned line = 0;
  const IniKey* name = nullptr;
  const IniKey* denotation = nullptr;
  const IniKey* object_type = nullptr;
  const IniKey* data_type = nullptr;
  const IniKey* access = nullptr;
  const IniKey* mappable = nullptr;
  const IniKey* flags = nullptr;
  const IniKey* default_value = nullptr;
  const IniKey* parameter_value = nullptr;
  const IniKey* low_limit = nullptr;
  const IniKey* high_limit = nullptr;
  const IniKey* download_file = nullptr;
  const IniKey* compact_count = nullptr;
  const IniKey* contradiction = nullptr;  // repeats the type, the access or a value, and differs
};

// The maker's own types that just rename a standard one, with that type's index.
using TypeAliases = std::map<unsigned, unsigned>;

std::string text_of(const IniKey* key);

// Reports every flaw, and keeps the first that makes the entry unusable.
DeviceEntry read_entry(ObjectAddress address, const EntryKeys& keys, const TypeAliases& aliases,
                       Findings& findings);

}  // namespace cm::eds
