#include "pi/channel.h"

#include <string.h>

enum { READ_TRIES = 16 };

static cm_slot_head* slot_of(cm_channel channel, uint32_t number) {
  const size_t place = number & (channel.slots - 1);
  return (cm_slot_head*)(void*)(channel.base + CM_CHANNEL_HEAD_BYTES + place * channel.slot_bytes);
}

/* Fletcher's two sums, over words: the number, the length and the payload. Zeroed memory fails them. */
static void checksum(uint32_t number, const uint8_t* payload, uint32_t bytes, uint32_t sum[2]) {
  uint32_t a = 1 + number;
  uint32_t b = a;
  a += bytes;
  b += a;
  for (const uint8_t* end = payload + bytes; payload != end; payload += 4) {
    uint32_t word;
    memcpy(&word, payload, sizeof word);
    a += word;
    b += a;
  }
  sum[0] = a;
  sum[1] = b;
}

void cm_publish(cm_channel channel, uint32_t number, const void* payload, size_t bytes) {
  cm_slot_head* slot = slot_of(channel, number);
  const uint32_t length = cm_whole_words(bytes);
  uint32_t sum[2];
  checksum(number, payload, length, sum);

  /* The new number goes first: it tells whoever still copies the slot's old record. */
  cm_store(&slot->number, number);
  __atomic_thread_fence(__ATOMIC_RELEASE);
  cm_store(&slot->bytes, length);
  memcpy(slot->sum, sum, sizeof sum);
  memcpy(slot + 1, payload, length);
  cm_store(cm_counter(channel), number);
}

uint32_t cm_read(cm_channel channel, uint32_t number, void* payload, size_t least) {
  const cm_slot_head* slot = slot_of(channel, number);
  const uint32_t length = cm_load(&slot->bytes);
  if (length < least || length > channel.slot_bytes - sizeof *slot || length % 4 != 0) return 0;

  uint32_t stated[2];
  memcpy(stated, slot->sum, sizeof stated);
  memcpy(payload, slot + 1, length);
  __atomic_thread_fence(__ATOMIC_ACQUIRE);
  if (cm_load(&slot->number) != number) return 0;

  uint32_t sum[2];
  checksum(number, payload, length, sum);
  return sum[0] == stated[0] && sum[1] == stated[1] ? length : 0;
}

cm_reading cm_read_newest(cm_channel channel, void* payload, size_t least, uint32_t* number,
                          uint32_t* bytes) {
  for (int tries = 0; tries < READ_TRIES; ++tries) {
    *number = cm_newest(channel);
    *bytes = cm_read(channel, *number, payload, least);
    if (*bytes != 0) return CM_WHOLE;
    if (cm_newest(channel) == *number) return CM_DAMAGED;
  }
  return CM_OVERTAKEN;
}
