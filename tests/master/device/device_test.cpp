// NMT, and the small services around it: life signs, heartbeat consumer, SYNC and emergencies.
#include "tests/master/device/device_bench.h"

namespace cm {

TEST_CASE("the heartbeat shows each NMT state, and commands for other nodes are ignored") {
  DeviceBench bench{DeviceBench::Settings{{{0x1017, 0}, 100}}};
  const auto after = [&](const std::string& command) {
    bench.receive(command);
    return bench.run_for(100ms);
  };
  CHECK(after("000#0106") == Trace{"705#7F"});
  CHECK(after("000#0105") == Trace{"705#05"});
  CHECK(after("000#0200") == Trace{"705#04"});
  CHECK(after("000#01") == Trace{"705#04"});
  CHECK(after("000#8005") == Trace{"705#7F"});
}

TEST_CASE("a reset of communication keeps the application's objects, a reset of the node does not") {
  DeviceBench bench;
  bench.ask("2B17100064000000");
  bench.ask("2F0120002A000000");
  CHECK(bench.receive("000#8205") == Trace{"705#00"});
  CHECK(bench.run_for(1s).empty());
  CHECK(bench.received() == 42);
  CHECK(bench.receive("000#8100") == Trace{"705#00"});
  CHECK(bench.received() == 0);
}

TEST_CASE("guard replies toggle from 0, which only a reset brings back") {
  DeviceBench bench;
  CHECK(bench.receive("705#R1") == Trace{"705#7F"});
  bench.start();
  CHECK(bench.receive("705#R") == Trace{"705#85"});
  CHECK(bench.receive("705#R1") == Trace{"705#05"});
  bench.receive("000#8205");
  CHECK(bench.receive("705#R1") == Trace{"705#7F"});
}

TEST_CASE("a heartbeat watch begins with the first heartbeat, and its emergency ends with the next") {
  DeviceBench bench{DeviceBench::Settings{{{0x1016, 1}, 0x007F012C}}};
  bench.start();
  bench.receive("77F#00");
  CHECK(bench.run_for(10s).empty());
  bench.receive("77F#05");
  bench.receive("77E#05");
  CHECK(bench.run_for(299ms).empty());
  CHECK(bench.run_for(1ms) == Trace{"085#3081117F00000000"});
  CHECK(bench.device().state() == NmtState::pre_operational);
  CHECK(bench.run_for(10s).empty());
  CHECK(bench.receive("77F#05") == Trace{"085#0000000000000000"});
}

TEST_CASE("an error is announced once, and stays in the register and the history") {
  DeviceBench bench;
  EmergencyProducer& emergencies = bench.device().emergencies();
  emergencies.raise({0x3100, 0x04, {1, 2, 3, 4, 5}});
  emergencies.raise({0x3100, 0x04});
  emergencies.raise({0x4200, 0x08});
  CHECK(bench.run_for({}) == Trace{"085#0031050102030405", "085#00420D0000000000"});
  emergencies.clear(0x3100);
  CHECK(bench.run_for({}) == Trace{"085#0000090000000000"});
  CHECK(bench.ask("4001100000000000") == "4F01100009000000");
  CHECK(bench.ask("4003100000000000") == "4F03100002000000");
  CHECK(bench.ask("4003100100000000") == "4303100100420000");
  CHECK(bench.ask("2F03100001000000") == "8003100030000906");
  CHECK(bench.ask("2F03100000000000") == "6003100000000000");
  CHECK(bench.ask("4003100000000000") == "4F03100000000000");
}

TEST_CASE("no emergency leaves while the device is stopped or 1014 is off") {
  DeviceBench bench;
  bench.receive(GENERATE("000#0205", "605#2314100085000080"));
  bench.device().emergencies().raise({0x1000});
  CHECK(bench.run_for(1s).empty());
  CHECK(bench.device().emergencies().error_register() == 1);
}

TEST_CASE("the SYNC counter runs from 1 to its overflow value, and there is none by default") {
  const unsigned overflow = GENERATE(0, 3);
  DeviceBench bench{
      DeviceBench::Settings{{{0x1005, 0}, 0x40000080}, {{0x1006, 0}, 1000}, {{0x1019, 0}, overflow}}};
  CHECK(bench.run_for(4ms) ==
        (overflow == 0 ? Trace(4, "080#") : Trace{"080#01", "080#02", "080#03", "080#01"}));
  bench.receive("000#0205");
  CHECK(bench.run_for(1s).empty());
}

TEST_CASE("SYNC does not drift with late wake-ups, and skips the cycles that it has missed") {
  DeviceBench bench{DeviceBench::Settings{{{0x1005, 0}, 0x40000080}, {{0x1006, 0}, 1000}}};
  const TimePoint start = bench.scheduler.now();
  for (int cycle = 0; cycle < 10'000; ++cycle)
    bench.scheduler.advance(*bench.scheduler.next_deadline() + 137us);
  CHECK(bench.run_for({}).size() == 10'000);
  CHECK(*bench.scheduler.next_deadline() - start == 10'001ms);
  bench.scheduler.advance(start + 10'050'500us);
  CHECK(bench.run_for({}) == Trace{"080#"});
  CHECK(*bench.scheduler.next_deadline() - start == 10'051ms);
}

}  // namespace cm
