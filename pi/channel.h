/* The one lock-free structure of the segment: numbered records from one writer to any number of readers.
 *
 * The writer fills the slot of its next number and then stores that number in the counter, so if it dies half
 * way the counter still names a whole record. A reader copies the slot and then judges its own copy, by the
 * number and by a checksum. The checksum catches garbage, and serves peers that have no memory barriers. */
#ifndef CANMASTER_CHANNEL_H
#define CANMASTER_CHANNEL_H

#include <stdbool.h>

#include "pi/segment_layout.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct cm_channel {
  uint8_t* base;
  uint32_t slots;
  uint32_t slot_bytes;
} cm_channel;

static inline uint32_t cm_load(const uint32_t* word) { return __atomic_load_n(word, __ATOMIC_ACQUIRE); }
static inline void cm_store(uint32_t* word, uint32_t value) {
  __atomic_store_n(word, value, __ATOMIC_RELEASE);
}
static inline uint32_t cm_whole_words(size_t bytes) { return (uint32_t)(bytes + 3) & ~3U; }

static inline cm_channel cm_channel_at(void* segment, enum cm_area_id id, unsigned number) {
  const cm_area* area = &cm_areas[id];
  const size_t stride = CM_CHANNEL_HEAD_BYTES + (size_t)area->slots * area->slot_bytes;
  const cm_channel channel = {(uint8_t*)segment + area->offset + number * stride, area->slots,
                              area->slot_bytes};
  return channel;
}

static inline uint32_t* cm_counter(cm_channel channel) { return (uint32_t*)(void*)channel.base; }
static inline uint32_t cm_newest(cm_channel channel) { return cm_load(cm_counter(channel)); }

/* `bytes` is rounded up to whole words, which `payload` must have. */
void cm_publish(cm_channel channel, uint32_t number, const void* payload, size_t bytes);

/* `payload` has room for a whole slot, and holds nothing of use after a failure. Returns the record's length,
 * or 0 if it is not there, not whole or shorter than `least`. */
uint32_t cm_read(cm_channel channel, uint32_t number, void* payload, size_t least);

typedef enum cm_reading { CM_WHOLE, CM_DAMAGED, CM_OVERTAKEN } cm_reading;

/* Reads the newest record, with a few more tries while the writer overtakes the reader. */
cm_reading cm_read_newest(cm_channel channel, void* payload, size_t least, uint32_t* number, uint32_t* bytes);

#ifdef __cplusplus
}
#endif

#endif
