#include "daemon/segment/layout.h"

#include <algorithm>
#include <cstring>

#include "daemon/segment/segment.h"
#include "dcf/layout_fingerprint.h"
#include "pi/signal_table.h"

namespace cm {
namespace {

static_assert(most_image_bytes == CANMASTER_MAX_IMAGE_BYTES);

std::uint8_t kind_of(DataType type) {
  if (type == DataType::boolean) return CANMASTER_BOOL;
  if (is_real(type)) return CANMASTER_REAL;
  return is_signed(type) ? CANMASTER_SIGNED : CANMASTER_UNSIGNED;
}

canmaster_signal shown_signal(const Signal& signal) {
  return {.bit_offset = signal.bit_offset,
          .bits = static_cast<std::uint8_t>(signal.bits),
          .kind = kind_of(signal.type),
          .direction = static_cast<std::uint8_t>(signal.direction),
          .node = signal.node.value,
          .index = signal.object.index,
          .subindex = signal.object.sub,
          .data_type = static_cast<std::uint8_t>(signal.type)};
}

bool same_place_and_type(const canmaster_signal& a, const canmaster_signal& b) {
  return a.bit_offset == b.bit_offset && a.bits == b.bits && a.direction == b.direction &&
         a.data_type == b.data_type;
}

std::optional<std::uint32_t> inherited_layout_number(const SegmentFiles& files, const Plan& plan) {
  cm_table_head* loaded = nullptr;
  if (!files.inherited() || cm_load_table(files.segment(), &loaded) != 0) return std::nullopt;
  const std::unique_ptr<cm_table_head, void (*)(void*)> earlier{loaded, std::free};
  const auto kept = std::count_if(plan.signals.begin(), plan.signals.end(), [&](const Signal& signal) {
    const cm_table_entry* entry = cm_table_find(earlier.get(), signal.name.c_str());
    return entry != nullptr && same_place_and_type(entry->signal, shown_signal(signal));
  });
  return static_cast<std::uint32_t>(kept) == earlier->count ? std::optional{earlier->layout} : std::nullopt;
}

Bytes table_payload(const Plan& plan, const cm_table_head& head) {
  Bytes payload(sizeof head + plan.signals.size() * sizeof(cm_table_entry));
  std::memcpy(payload.data(), &head, sizeof head);
  std::size_t place = sizeof head;
  for (const Signal* signal : sorted_by_name(plan.signals)) {
    const cm_table_entry entry{static_cast<std::uint32_t>(payload.size()), shown_signal(*signal)};
    std::memcpy(&payload[place], &entry, sizeof entry);
    place += sizeof entry;
    payload.insert(payload.end(), signal->name.begin(), signal->name.end());
    payload.push_back(0);
  }
  payload.resize(cm_whole_words(payload.size()));
  return payload;
}

}  // namespace

Layout::Layout(const Plan& plan, const SegmentFiles& files, std::uint32_t fresh_number)
    : number_(inherited_layout_number(files, plan).value_or(fresh_number)) {
  const cm_table_head head{.fingerprint = layout_fingerprint(plan),
                           .layout = number_,
                           .count = static_cast<std::uint32_t>(plan.signals.size()),
                           .entry_bytes = sizeof(cm_table_entry)};
  const Bytes payload = table_payload(plan, head);
  if (payload.size() > CM_MAX_TABLE_BYTES || plan.image_bytes > most_image_bytes) {
    throw SegmentError(files.path() + ": the image or the signals' names are too large for the segment");
  }
  const auto slot_bytes = static_cast<std::uint32_t>(sizeof(cm_slot_head) + payload.size());
  table_.resize(CM_CHANNEL_HEAD_BYTES + slot_bytes);
  cm_publish({table_.data(), 1, slot_bytes}, 1, payload.data(), payload.size());

  description_ = {.magic = CM_MAGIC,
                  .format = CM_FORMAT,
                  .segment_bytes = static_cast<std::uint32_t>(CM_SIGNALS_OFFSET + table_.size()),
                  .image_bytes = plan.image_bytes,
                  .fingerprint = head.fingerprint,
                  .signals = {CM_SIGNALS_OFFSET, 1, 1, slot_bytes}};
  std::copy(std::begin(cm_areas), std::end(cm_areas), description_.areas);
}

void Layout::write(const SegmentMapping& mapping) const {
  std::memcpy(mapping.bytes() + CM_SIGNALS_OFFSET, table_.data(), table_.size());
  mapping.header().description = description_;
}

bool Layout::header_intact(const SegmentMapping& mapping) const {
  return std::memcmp(mapping.bytes(), &description_, sizeof description_) == 0;
}

bool Layout::table_intact(const SegmentMapping& mapping) {
  constexpr std::size_t slice_bytes = 64 * 1024;
  const std::size_t from = checked_;
  const std::size_t length = std::min(slice_bytes, table_.size() - from);
  checked_ = (from + length) % table_.size();
  return std::memcmp(mapping.bytes() + CM_SIGNALS_OFFSET + from, &table_[from], length) == 0;
}

}  // namespace cm
