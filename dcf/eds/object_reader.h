// From the sections of an object to its entries.
#pragma once

#include "dcf/eds/entry_reader.h"

namespace cm::eds {

struct ObjectSections {
  IniSection head;                          // [2000]
  std::map<std::uint8_t, IniSection> subs;  // [2000sub1]
  IniSection values;                        // [2000Value]
  IniSection names;                         // [2000Name]
  IniSection denotations;                   // [2000Denotation]
};

using ObjectsByIndex = std::map<std::uint16_t, ObjectSections>;

// Moves the section to its object if `name`, in lower case, is one of the forms above.
void file_object_section(ObjectsByIndex& objects, std::string_view name, IniSection& section,
                         Findings& findings);

// One reading of one file.
struct Reading {
  Findings findings;
  EntryBudget budget;
  TypeAliases aliases;
};

TypeAliases find_type_aliases(const ObjectsByIndex& objects);
DeviceEntries read_objects(const ObjectsByIndex& objects, Reading& reading);

// Adds the PDOs that [DeviceInfo] counts but leaves to its key CompactPDO to describe.
void add_compact_pdos(DeviceDescription& device, const IniKey* compact_pdo, Reading& reading);

}  // namespace cm::eds
