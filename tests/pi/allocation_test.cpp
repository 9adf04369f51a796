#include <cstdlib>

#include "daemon/recorder/frame_ring.h"
#include "tests/pi/rig.h"

namespace {
std::size_t allocations = 0;
}

// Not inlined, or the compiler takes new and free() for a mismatch.
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  ++allocations;
  return std::malloc(size);
}
[[gnu::noinline]] void* operator new(std::size_t size) {
  if (void* memory = operator new(size, std::nothrow)) return memory;
  throw std::bad_alloc{};
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

namespace cm::test {

TEST_CASE("the daemon allocates nothing from an input to the PLC's answer") {
  Rig rig;
  const Handle plc = rig.running_plc(1);
  const auto turn = [&](TimePoint now) {
    rig.segment->on_readable(rig.segment->descriptors()[0]);
    rig.segment->collect(*rig.master, now);
    rig.master->advance(now);
    std::uint8_t control = 0;
    for (; const auto frame = rig.master->next_frame(now); rig.master->frame_sent(now))
      control = frame->data[0];
    rig.segment->publish(*rig.master, now);
    return control;
  };

  REQUIRE(allocations > 0);
  const std::size_t before = allocations;
  int echoes = 0;
  for (std::uint8_t value = 2; value < 52; ++value) {
    // The steps are long enough to meet the daemon's look for damage.
    const TimePoint now = std::chrono::steady_clock::now() + value * Milliseconds{50};
    rig.master->receive(Frame::with_data(0x185, 6, value), now);
    turn(now);
    Image image{};
    canmaster_read_inputs(plc.get(), image.data(), image.size());
    canmaster_write_outputs(plc.get(), image.data(), 66);
    if (turn(now) == value) ++echoes;
  }
  const std::size_t after = allocations;
  CHECK(after == before);
  CHECK(echoes == 50);
}

TEST_CASE("the flight recorder allocates nothing for a frame") {
  FrameRing ring;
  const std::size_t before = allocations;
  while (ring.added() < 2 * FrameRing::capacity) ring.add({}, {});
  const std::size_t after = allocations;
  CHECK(after == before);
}

}  // namespace cm::test
