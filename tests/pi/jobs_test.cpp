// SDO and NMT from the PLC, and SFC 219.
#include <algorithm>
#include <numeric>

#include "tests/pi/rig.h"

namespace cm::test {
namespace {

struct JobRig : Rig {
  JobRig() { sent.clear(); }

  int finish(unsigned id) {
    for (int cycles = 0; cycles < 10; ++cycles) {
      settle();
      const int error = canmaster_poll(plc.get(), id, &result, sizeof result);
      if (error != -EINPROGRESS) return error;
    }
    return -EINPROGRESS;
  }
  int read(unsigned node, unsigned index, std::size_t size) {
    data.assign(size, 0xEE);
    return canmaster_sdo_read(plc.get(), node, index, 0, data.data(), size, 0, &job);
  }

  // One transfer, with REQUEST set for its first cycle only.
  unsigned sfc(std::uint8_t node, std::uint8_t type, std::uint32_t index, Bytes buffer) {
    data = std::move(buffer);
    block = {.request = 1, .node_id = node, .transfer_type = type, .index = index};
    REQUIRE(canmaster_sfc219(plc.get(), &block, data.data(), data.size()) == 0);
    block.request = 0;
    settle();
    return next_sfc_cycle();
  }
  unsigned next_sfc_cycle() {
    REQUIRE(canmaster_sfc219(plc.get(), &block, data.data(), data.size()) == 0);
    return block.retval;
  }
  void let_time_out() {
    skipped += plan.master.sdo_timeout + Milliseconds{100};
    settle();
  }

  Handle plc = open();
  unsigned job = 0;
  Bytes data;
  canmaster_result result{};
  canmaster_sfc219_block block{};
};

}  // namespace

TEST_CASE("a value of any length is written and read back") {
  JobRig rig;
  Bytes value(GENERATE(1, 4, 5, 4096, 4097, 9001));
  std::iota(value.begin(), value.end(), 1);
  value.back() = 0x5A;
  REQUIRE(canmaster_sdo_write(rig.plc.get(), 5, 0x2000, 0, value.data(), value.size(), 0, &rig.job) == 0);
  CHECK(canmaster_poll(rig.plc.get(), rig.job, nullptr, 0) == -EINPROGRESS);
  CHECK(rig.woken());
  REQUIRE(rig.finish(rig.job) == 0);
  CHECK(rig.objects[{0x2000, 0}] == value);
  CHECK(canmaster_poll(rig.plc.get(), rig.job, nullptr, 0) == -ESRCH);

  REQUIRE(rig.read(5, 0x2000, value.size() + 1) == 0);
  REQUIRE(rig.finish(rig.job) == 0);
  CHECK(rig.result.length == value.size());
  value.push_back(0xEE);
  CHECK(rig.data == value);
}

TEST_CASE("a failed transfer says why") {
  JobRig rig;
  SECTION("the node refuses") {
    REQUIRE(rig.read(5, 0x2001, 4) == 0);
    CHECK(rig.finish(rig.job) == -EREMOTEIO);
    CHECK(rig.result.abort_code == 0x06020000);
    CHECK_THAT(rig.result.text, contains("0x06020000"));
  }
  SECTION("the value is longer than the buffer") {
    rig.objects[{0x2001, 0}] = Bytes(GENERATE(3, 20), 1);
    REQUIRE(rig.read(5, 0x2001, 2) == 0);
    CHECK(rig.finish(rig.job) == -EBADMSG);
    CHECK(rig.data == Bytes(2, 0xEE));
  }
  SECTION("nobody answers") {
    REQUIRE(rig.read(9, 0x1000, 4) == 0);
    rig.settle();
    rig.let_time_out();
    CHECK(rig.finish(rig.job) == -ETIMEDOUT);
  }
  SECTION("there is no bus") {
    rig.master->bus_changed(BusState::down, "", std::chrono::steady_clock::now());
    REQUIRE(rig.read(5, 0x1000, 4) == 0);
    CHECK(rig.finish(rig.job) == -ENETDOWN);
  }
  SECTION("the daemon is gone") {
    REQUIRE(rig.read(5, 0x1000, 4) == 0);
    rig.quit();
    CHECK(canmaster_poll(rig.plc.get(), rig.job, nullptr, 0) == -EHOSTDOWN);
    CHECK(rig.read(5, 0x1000, 4) == -EHOSTDOWN);
  }
  SECTION("the daemon has restarted, and does not serve the old request") {
    REQUIRE(canmaster_sdo_write(rig.plc.get(), 5, 0x2000, 0, "x", 1, 0, &rig.job) == 0);
    rig.quit();
    rig.start();
    CHECK(rig.finish(rig.job) == -ECANCELED);
    CHECK_FALSE(rig.objects.contains({0x2000, 0}));
  }
  SECTION("the arguments make no sense") {
    CHECK(rig.read(128, 0x1000, 4) == -EINVAL);
    CHECK(rig.read(5, 0x10000, 4) == -EINVAL);
    CHECK(canmaster_nmt(rig.plc.get(), 5, 3, &rig.job) == -EINVAL);
    CHECK(canmaster_sdo_write(rig.plc.get(), 5, 1, 0, "", CANMASTER_MAX_SDO_BYTES + 1, 0, &rig.job) ==
          -EMSGSIZE);
  }
}

TEST_CASE("a request whose ring is not heard is found by a later turn") {
  JobRig rig;
  REQUIRE(rig.read(0, 0x1008, 32) == 0);
  rig.segment->collect(*rig.master, std::chrono::steady_clock::now() + rig.skipped + Milliseconds{10});
  CHECK(canmaster_poll(rig.plc.get(), rig.job, nullptr, 0) == 0);
}

TEST_CASE("a request that comes with a commit keeps the daemon awake until it is served") {
  JobRig rig;
  rig.settle();
  const Image image{1};
  REQUIRE(canmaster_write_outputs(rig.plc.get(), image.data(), image.size()) == 0);
  REQUIRE(rig.read(0, 0x1008, 32) == 0);
  for (int turns = 0; turns < 2 && rig.woken(); ++turns) rig.turn();
  CHECK(canmaster_poll(rig.plc.get(), rig.job, nullptr, 0) == 0);
  CHECK_FALSE(rig.woken());
}

TEST_CASE("the master's own dictionary is reached as node 0") {
  JobRig rig;
  REQUIRE(rig.read(0, 0x1008, 32) == 0);
  REQUIRE(rig.finish(rig.job) == 0);
  CHECK(std::string(rig.data.begin(), rig.data.begin() + rig.result.length) == "canmaster");
}

TEST_CASE("jobs of one cycle are served in the order they were started, whichever mailboxes they got") {
  JobRig rig;
  std::array<unsigned, 3> jobs{};
  const auto write = [&](const char* value, unsigned& id) {
    REQUIRE(canmaster_sdo_write(rig.plc.get(), 5, 0x2000, 0, value, 1, 0, &id) == 0);
  };
  write("a", jobs[0]);
  write("b", jobs[1]);
  CHECK(canmaster_cancel(rig.plc.get(), jobs[0]) == 0);
  write("c", jobs[2]);
  CHECK(rig.finish(jobs[2]) == 0);
  CHECK(rig.finish(jobs[1]) == 0);
  CHECK(rig.finish(jobs[0]) == -ESRCH);
  CHECK(rig.sent == std::vector<std::string>{"605#2F00200062000000", "605#2F00200063000000"});
}

TEST_CASE("a cancelled write that waits behind another transfer is never sent") {
  JobRig rig;
  rig.node_answers = false;
  REQUIRE(rig.read(5, 0x1000, 4) == 0);
  unsigned write = 0;
  REQUIRE(canmaster_sdo_write(rig.plc.get(), 5, 0x2000, 0, "a", 1, 0, &write) == 0);
  rig.settle();
  REQUIRE(canmaster_cancel(rig.plc.get(), write) == 0);
  rig.settle();
  rig.node_answers = true;
  rig.let_time_out();
  rig.let_time_out();
  REQUIRE(rig.read(5, 0x1000, 4) == 0);
  CHECK(rig.finish(rig.job) == 0);
  CHECK(std::ranges::count(rig.sent, "605#2F00200061000000") == 0);
}

TEST_CASE("the late result of a cancelled job does not reach the next one in its mailbox") {
  JobRig rig;
  rig.objects[{0x2000, 0}] = {1};
  rig.objects[{0x2001, 0}] = {2};
  REQUIRE(rig.read(5, 0x2000, 4) == 0);
  rig.turn();
  CHECK(canmaster_cancel(rig.plc.get(), rig.job) == 0);
  REQUIRE(rig.read(5, 0x2001, 4) == 0);
  REQUIRE(rig.finish(rig.job) == 0);
  CHECK(rig.data[0] == 2);
}

TEST_CASE("an NMT request has an outcome") {
  JobRig rig;
  REQUIRE(canmaster_nmt(rig.plc.get(), 5, CANMASTER_STOP, &rig.job) == 0);
  CHECK(rig.finish(rig.job) == 0);
  CHECK(std::count(rig.sent.begin(), rig.sent.end(), "000#0205") == 1);

  rig.master->bus_changed(BusState::down, "", std::chrono::steady_clock::now());
  REQUIRE(canmaster_nmt(rig.plc.get(), 5, CANMASTER_START, &rig.job) == 0);
  CHECK(rig.finish(rig.job) == -EACCES);
  CHECK_FALSE(std::string{rig.result.text}.empty());
}

TEST_CASE("a dead controller's request is not served") {
  Rig rig;
  rig.sent.clear();
  Child plc{[&](const auto&) {
    canmaster* handle = nullptr;
    unsigned job = 0;
    canmaster_open(rig.plan.name.c_str(), CANMASTER_CONTROL, &handle);
    return -canmaster_nmt(handle, 5, CANMASTER_STOP, &job);
  }};
  REQUIRE(plc.wait() == 0);
  rig.settle();
  CHECK(rig.sent.empty());
}

TEST_CASE("SFC 219 makes each of the six transfer types") {
  const auto [type, size, retval, frame] = GENERATE(table<std::uint8_t, std::size_t, unsigned, std::string>({
      {0x40, 4, 2, "605#4000200000000000"},
      {0x60, 8, 2, "605#4000200000000000"},
      {0x2F, 4, 1, "605#2F00200011000000"},
      {0x2B, 2, 2, "605#2B00200011110000"},
      {0x23, 4, 4, "605#2300200011111111"},
      {0x61, 2, 2, "605#2200200011110000"},
  }));
  JobRig rig;
  rig.objects[{0x2000, 0}] = {0x34, 0x12};
  CHECK(rig.sfc(5, type, 0x2000, Bytes(size, 0x11)) == retval);
  CHECK((rig.block.busy == 0 && rig.block.canopen_error == 0));
  CHECK(rig.next_sfc_cycle() == retval);
  rig.settle();
  CHECK(rig.sent == std::vector{frame});
  if (type == 0x40 || type == 0x60) CHECK(load_number(ByteView{rig.data}.first(2)) == 0x1234);
}

TEST_CASE("SFC 219 gives every return value of the manual") {
  JobRig rig;
  const Bytes dword(4);
  SECTION("F021") { CHECK(rig.sfc(GENERATE(0, 128), 0x40, 0x1000, dword) == 0xF021); }
  SECTION("F022") { CHECK(rig.sfc(5, GENERATE(0, 0x22, 0x27), 0x1000, dword) == 0xF022); }
  SECTION("F023") { CHECK(rig.sfc(5, GENERATE(0x40, 0x23, 0x61), 0x1000, Bytes(3)) == 0xF023); }
  SECTION("F024") {
    rig.plc = rig.open(CANMASTER_OBSERVE);
    CHECK(rig.sfc(5, 0x40, 0x1000, dword) == 0xF024);
  }
  SECTION("F025, and F026 once the jobs have results that nobody fetches") {
    for (unsigned node = 10; node < 10 + CANMASTER_MAX_JOBS; ++node) {
      REQUIRE(canmaster_sdo_write(rig.plc.get(), node, 0x2000, 0, "x", 1, 0, &rig.job) == 0);
    }
    CHECK(rig.read(5, 0x1000, 4) == -EAGAIN);
    CHECK(rig.sfc(5, 0x40, 0x1000, dword) == 0xF025);
    rig.let_time_out();
    CHECK(rig.sfc(5, 0x40, 0x1000, dword) == 0xF026);
    CHECK(rig.finish(rig.job) == -ETIMEDOUT);
    CHECK(rig.sfc(5, 0x40, 0x1000, dword) == 4);
  }
  SECTION("F027") {
    CHECK(rig.sfc(5, 0x40, GENERATE(0x2001, 0x11000), dword) == 0xF027);
    CHECK(rig.block.canopen_error == 0x06020000);
  }
  SECTION("F028, and BUSY until then") {
    CHECK(rig.sfc(9, 0x40, 0x1000, dword) == 0);
    CHECK(rig.block.busy == 1);
    rig.let_time_out();
    CHECK(rig.next_sfc_cycle() == 0xF028);
    CHECK(rig.block.canopen_error == 0x05040000);
  }
  CHECK(rig.block.busy == 0);
}

}  // namespace cm::test
