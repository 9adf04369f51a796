#include "daemon/loop/bus_link.h"

#include <deque>
#include <utility>

#include "daemon/loop/link_warnings.h"
#include "tests/support/catch.h"

namespace cm {
namespace {

using namespace std::chrono_literals;
using Texts = std::vector<std::string>;

// A CAN interface as the kernel shows it. The first frame of its queue is in the controller.
struct FakeInterface {
  std::string fault;  // why it cannot be used
  bool up = true;
  bool echoes = true;
  LinkInfo link{.bitrate = 500'000, .restart_ms = 100};
  std::deque<Frame> queue;
  std::vector<Frame> arrived;
  std::vector<Frame> echoed;
  std::uint32_t dropped = 0;
  bool flooded = false;
};

class FakeBus final : public Bus {
 public:
  explicit FakeBus(FakeInterface& interface) : interface_(interface) { require_health(); }

  int fd() const override { return -1; }
  Reception receive() override {
    require_health();
    frames_ = std::exchange(interface_.arrived, {});
    echoes_ = std::exchange(interface_.echoed, {});
    return {frames_, echoes_, std::exchange(interface_.dropped, 0), interface_.flooded};
  }
  bool send(const Frame& frame) override {
    require_health();
    if (interface_.queue.size() == 10) return false;
    interface_.queue.push_back(frame);
    return true;
  }
  bool echoes() const override { return interface_.echoes; }
  bool signals_room() const override { return false; }
  bool holds_frames() const override { return interface_.queue.size() > 1; }
  LinkInfo link() const override { return interface_.link; }

 private:
  void require_health() const {
    if (!interface_.fault.empty()) throw BusError{interface_.fault};
    if (!interface_.up) throw LinkIsDown{"can0 is down"};
  }

  FakeInterface& interface_;
  std::vector<Frame> frames_;
  std::vector<Frame> echoes_;
};

// A restart takes until the bench's next turn.
struct FakeControl final : LinkControl {
  bool permitted() const override { return allowed; }
  void restart(unsigned bitrate) override {
    ++restarts;
    asked = bitrate;
  }
  bool busy() const override { return asked.has_value(); }
  const std::string& failure() const override { return last_failure; }

  void finish(FakeInterface& interface) {
    if (!asked) return;
    last_failure = refusal;
    interface.queue.clear();
    interface.up = refusal.empty();
    interface.link.state = BusState::active;
    if (*asked != 0) interface.link.bitrate = *asked;
    asked.reset();
  }

  bool allowed = false;
  std::string refusal;
  unsigned restarts = 0;
  std::optional<unsigned> asked;
  std::string last_failure;
};

struct LinkBench final : BusListener {
  void bus_warning(const std::string& warning) override { warnings.push_back(warning); }
  void bus_opened(const Bus& /*bus*/, const LinkInfo& /*link*/) override { ++open_sockets; }
  void bus_closing() override { --open_sockets; }
  void bus_changed(BusState state, const std::string& /*cause*/, TimePoint /*now*/) override {
    states.push_back(state);
  }
  void frame_received(const Frame& frame, TimePoint /*now*/) override {
    received.push_back(to_string(frame));
  }
  void frames_dropped(std::uint32_t count, TimePoint /*now*/) override { dropped += count; }

  void turn() {
    link.drain([this] { return now; });
    link.maintain(now);
    if (!control.busy()) return;
    control.finish(interface);
    turn();
  }
  // Returns how often the link had to be woken.
  unsigned run_for(Duration time) {
    const auto end = now + time;
    unsigned turns = 0;
    for (turn(); link.next_deadline() && *link.next_deadline() <= end; ++turns) {
      now = std::max(now, *link.next_deadline());
      turn();
    }
    now = end;
    return turns;
  }
  // Returns how many were taken.
  unsigned send(unsigned count) {
    unsigned taken = 0;
    while (taken < count && link.send(Frame::with_data(0x205, 1, ++value), now)) ++taken;
    return taken;
  }
  void transmit(std::size_t count, bool echo = true) {
    for (; count > 0 && !interface.queue.empty(); --count) {
      if (echo && interface.echoes) interface.echoed.push_back(interface.queue.front());
      interface.queue.pop_front();
    }
    turn();
  }
  void arrive(std::string_view frame) {
    interface.arrived.push_back(parse_frame(frame).value_or(Frame{}));
    turn();
  }

  FakeInterface interface;
  FakeControl control;
  TimePoint now{100s};
  BusLink link{{"can0", 0}, [this] { return std::make_unique<FakeBus>(interface); }, control, *this};
  Texts warnings;
  int open_sockets = 0;
  std::vector<BusState> states;
  Texts received;
  std::uint32_t dropped = 0;
  unsigned value = 0;
};

using enum BusState;

TEST_CASE("the time of a batch is asked for once, after it is read and before the listener hears of it") {
  LinkBench bench;
  bench.turn();
  const bool fails = GENERATE(false, true);
  bench.interface.arrived = {Frame{0x185}, Frame{0x186}};
  if (fails) bench.interface.fault = "can0 is gone";
  unsigned calls = 0;
  CHECK(bench.link.take_batch([&] {
    ++calls;
    CHECK(bench.interface.arrived.empty() != fails);
    CHECK(bench.received.empty());
    CHECK(bench.open_sockets == 1);
    return bench.now;
  }));
  CHECK(calls == 1);
  CHECK(bench.received == (fails ? Texts{} : Texts{"185#", "186#"}));
  CHECK(bench.open_sockets == (fails ? 0 : 1));
}

TEST_CASE("an idle bus never asks to be woken") {
  LinkBench bench;
  bench.turn();
  REQUIRE(bench.send(2) == 2);
  CHECK_FALSE(bench.link.flushed());
  bench.transmit(2);
  CHECK(bench.link.flushed());
  CHECK_FALSE(bench.link.next_deadline());
  CHECK(bench.states == std::vector{active});
  CHECK(bench.received.empty());
}

TEST_CASE("each cause of a missing interface is reported once, and the interface is used when it comes") {
  LinkBench bench;
  bench.interface.fault = "there is no can0";
  CHECK(bench.run_for(10s) == 40);
  CHECK(bench.states == std::vector{down});
  CHECK(bench.link.cause() == "there is no can0");
  CHECK(bench.send(1) == 0);

  bench.interface.fault = "can0 is down";
  bench.run_for(10s);
  bench.interface.fault.clear();
  bench.run_for(250ms);
  CHECK(bench.states == std::vector{down, down, active});
  CHECK(bench.link.cause().empty());
  CHECK(bench.send(1) == 1);
}

TEST_CASE("a socket that fails is replaced, and its unconfirmed frames are forgotten") {
  LinkBench bench;
  bench.turn();
  bench.send(3);
  bench.interface.fault = "can0 is down";
  const bool found_by_a_read = GENERATE(true, false);
  if (found_by_a_read) bench.turn();
  CHECK(bench.send(1) == 0);
  CHECK(bench.link.state() == down);
  CHECK(bench.open_sockets == 0);

  bench.interface = {};
  bench.run_for(250ms);
  CHECK(bench.open_sockets == 1);
  CHECK(bench.send(10) == 4);
}

TEST_CASE("only four frames are in the kernel where the driver echoes") {
  LinkBench bench;
  bench.turn();
  CHECK(bench.send(10) == 4);
  bench.transmit(1);
  CHECK(bench.send(10) == 1);
}

TEST_CASE("a later echo makes up for lost ones") {
  LinkBench bench;
  bench.turn();
  bench.send(4);
  bench.transmit(2, false);
  bench.transmit(1);
  CHECK(bench.send(10) == 3);
}

TEST_CASE("a whole window of lost echoes costs one probe and is no fault") {
  LinkBench bench;
  bench.turn();
  bench.send(4);
  bench.transmit(4, false);
  bench.run_for(250ms);
  REQUIRE(bench.interface.queue.size() == 1);
  CHECK(to_string(bench.interface.queue.front()) == "780#");
  bench.transmit(1);
  CHECK(bench.send(10) == 4);
  CHECK(bench.states == std::vector{active});
}

TEST_CASE("a full queue is tried again before it has run empty") {
  LinkBench bench;
  bench.interface.echoes = false;
  bench.turn();
  CHECK(bench.send(20) == 10);
  CHECK(bench.link.next_deadline() == bench.now + 800us);
  bench.transmit(3);
  CHECK(bench.send(3) == 3);
  CHECK_FALSE(bench.link.next_deadline());
  CHECK(bench.states == std::vector{active});
}

TEST_CASE("a bus on which nothing leaves is reported once, idles and recovers") {
  LinkBench bench;
  bench.interface.echoes = GENERATE(true, false);
  bench.turn();
  bench.send(20);
  const auto queued = bench.interface.queue.size();
  bench.run_for(999ms);
  CHECK(bench.link.state() == active);
  bench.run_for(1ms);
  CHECK(bench.link.state() == no_acknowledge);
  CHECK_THAT(bench.link.cause(), contains("terminators"));
  CHECK(bench.run_for(60s) == 240);
  CHECK(bench.interface.queue.size() == queued);

  bench.transmit(queued);
  bench.run_for(250ms);
  CHECK(bench.states == std::vector{active, no_acknowledge, active});
}

TEST_CASE("a controller that gives up on its frames is probed until a device answers") {
  LinkBench bench;
  bench.turn();
  bench.send(1);
  for (int i = 0; i < 8; ++i) {
    bench.transmit(1, false);
    bench.run_for(250ms);
  }
  CHECK(bench.link.state() == no_acknowledge);
  bench.transmit(1);
  CHECK(bench.link.state() == active);
}

TEST_CASE("a slow bus may keep a frame waiting for longer") {
  LinkBench bench;
  bench.interface.link.bitrate = 10'000;
  bench.turn();
  bench.send(4);
  bench.run_for(4900ms);
  CHECK(bench.link.state() == active);
  bench.run_for(100ms);
  CHECK(bench.link.state() == no_acknowledge);
}

TEST_CASE("a pause of the daemon is not held against the bus") {
  LinkBench bench;
  bench.turn();
  bench.send(4);
  bench.now += 1min;
  bench.turn();
  CHECK(bench.states == std::vector{active});
}

TEST_CASE("error frames set the state and never reach the master") {
  LinkBench bench;
  bench.turn();
  bench.arrive("20000002#0000000000000000");  // arbitration lost
  bench.arrive("20000004#0008000000000000");
  bench.arrive("20000004#0020000000000000");
  CHECK(bench.send(4) == 4);
  bench.arrive("20000040#0000000000000000");
  CHECK(bench.send(1) == 0);
  bench.arrive("20000100#0000000000000000");
  CHECK(bench.send(4) == 4);
  bench.arrive("20000004#0010000000000000");
  bench.arrive("20000004#0040000000000000");
  CHECK(bench.states == std::vector{active, warning, passive, bus_off, active, passive, active});
  CHECK(bench.received.empty());
}

TEST_CASE("bus-off also ends without an announcement") {
  LinkBench bench;
  bench.interface.link.state = bus_off;
  bench.run_for(10s);
  CHECK(bench.states == std::vector{bus_off});
  const bool by_traffic = GENERATE(true, false);
  if (by_traffic) {
    bench.arrive("705#05");
  } else {
    bench.interface.link.state = active;
    bench.run_for(250ms);
  }
  CHECK(bench.states == std::vector{bus_off, active});
}

TEST_CASE("frames that are stuck are dropped by one restart, and the fault lasts until a probe has left") {
  LinkBench bench;
  bench.control.allowed = true;
  bench.turn();
  bench.send(4);
  bench.run_for(60s);
  CHECK(bench.control.restarts == 1);
  CHECK(bench.states == std::vector{active, no_acknowledge});
  REQUIRE_FALSE(bench.interface.queue.empty());
  for (const Frame& frame : bench.interface.queue) CHECK(to_string(frame) == "780#");
  bench.transmit(1);
  CHECK(bench.states == std::vector{active, no_acknowledge, active});
}

TEST_CASE("without leave to restart, the report says that stuck frames will still be sent") {
  LinkBench bench;
  bench.control.allowed = GENERATE(false, true);
  bench.link.change_plan({.interface = "can0", .restart = !bench.control.allowed});
  bench.turn();
  bench.send(4);
  bench.run_for(5s);
  CHECK(bench.control.restarts == 0);
  CHECK_THAT(bench.link.cause(), contains("will still be sent"));
}

TEST_CASE("bus-off without restart-ms is restarted at once, then once a second, and reported once") {
  LinkBench bench;
  bench.control.allowed = true;
  bench.interface.link.restart_ms = 0;
  bench.turn();
  for (int round = 0; round < 40; ++round) {
    bench.interface.link.state = bus_off;
    bench.arrive("20000040#0000000000000000");
    CHECK(bench.control.restarts >= 1);
    bench.run_for(250ms);
  }
  CHECK(bench.control.restarts == 11);
  CHECK(bench.states == std::vector{active, bus_off});
  bench.transmit(1);
  CHECK(bench.states == std::vector{active, bus_off, active});
  CHECK(bench.warnings.empty());
}

TEST_CASE("bus-off is left to a driver that has a restart-ms") {
  LinkBench bench;
  bench.control.allowed = true;
  bench.interface.link.state = bus_off;
  bench.run_for(10s);
  CHECK(bench.control.restarts == 0);
}

TEST_CASE(
    "an interface that a failed restart left down is tried again, but one that a person took down is not") {
  LinkBench bench;
  bench.control.allowed = true;
  bench.control.refusal = "the adapter hangs";
  bench.turn();
  bench.send(4);
  bench.run_for(5s);
  CHECK(bench.link.cause() == "the adapter hangs");
  bench.control.refusal.clear();
  bench.run_for(1s);
  CHECK(bench.states == std::vector{active, no_acknowledge, down, active});
  bench.interface.up = false;
  bench.run_for(10s);
  CHECK(bench.link.state() == down);
}

TEST_CASE("set_up gives the interface its bit rate and brings it up, before any state is reported") {
  LinkBench bench;
  bench.link.change_plan({.interface = "can0", .bitrate = 125'000, .set_up = true});
  bench.interface.up = GENERATE(true, false);
  bench.run_for(10s);
  CHECK(bench.control.restarts == 1);
  CHECK(bench.link.bitrate() == 125'000);
  CHECK(bench.states == std::vector{active});
}

TEST_CASE("drops of the socket and overruns of the controller are counted apart") {
  LinkBench bench;
  bench.turn();
  bench.interface.dropped = 7;
  bench.arrive("20000004#0001000000000000");
  CHECK(bench.dropped == 8);
  CHECK(bench.link.counters().dropped == 7);
  CHECK(bench.link.counters().overruns == 1);
}

TEST_CASE("a flood does not hold the loop for ever") {
  LinkBench bench;
  bench.turn();
  bench.interface.flooded = true;
  std::size_t clock_readings = 0;
  CHECK_FALSE(bench.link.drain([&] {
    ++clock_readings;
    return bench.now;
  }));
  CHECK(clock_readings == BusLink::most_batches);
}

TEST_CASE("an interface that is set up badly gets a warning with the remedy") {
  const BusPlan plan{"can0", 500'000};
  CHECK(link_warnings(plan, {}).empty());
  CHECK(link_warnings(plan, {499'999, active, 100, "pfifo_fast"}).empty());
  const auto warnings = link_warnings(plan, {250'000, active, 0, "fq_codel"});
  REQUIRE(warnings.size() == 3);
  CHECK_THAT(warnings[0], contains("250000 bit/s") && contains("bitrate 500000"));
  CHECK_THAT(warnings[1], contains("restart-ms"));
  CHECK_THAT(warnings[2], contains("pfifo_fast"));
}

}  // namespace
}  // namespace cm
