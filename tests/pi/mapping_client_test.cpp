// A client with nothing but loads and stores. Its numbers are those of docs/process-image.md, not the
// headers'.
#include "tests/pi/rig.h"

namespace cm::test {
namespace {

using Words = std::vector<std::uint32_t>;

struct Place {
  std::size_t offset;
  std::uint32_t slots;
  std::size_t slot_bytes;

  std::size_t record(std::uint32_t number) const { return offset + 64 + number % slots * slot_bytes; }
};
constexpr Place status_place{0x01000, 4, 256};
constexpr Place inputs_place{0x02000, 4, 17472};
constexpr Place in_force_place{0x14000, 4, 8256};
constexpr Place commits_place{0x1D000, 4, 8256};
constexpr Place events_place{0x26000, 256, 512};
constexpr Place last_request_place{0x47000 + 15 * 4224, 1, 4160};
constexpr Place last_reply_place{0x58000 + 15 * 4224, 1, 4160};

std::pair<std::uint32_t, std::uint32_t> sums(std::uint32_t number, Words words) {
  words.insert(words.begin(), {number, static_cast<std::uint32_t>(4 * words.size())});
  std::uint32_t a = 1;
  std::uint32_t b = 0;
  for (const std::uint32_t word : words) b += a += word;
  return {a, b};
}

struct MappingClient {
  MappingClient(Rig& its_rig, std::uint32_t its_session) : rig(its_rig), session(its_session) {}

  Words read(const Place& place) const {
    const std::uint32_t number = segment.word(place.offset);
    const std::size_t record = place.record(number);
    Words payload(segment.word(record + 4) / 4);
    for (std::size_t i = 0; i < payload.size(); ++i) payload[i] = segment.word(record + 16 + 4 * i);
    const auto [a, b] = sums(number, payload);
    REQUIRE(
        (segment.word(record) == number && segment.word(record + 8) == a && segment.word(record + 12) == b));
    return payload;
  }
  void write(const Place& place, const Words& payload) const {
    const std::uint32_t number = segment.word(place.offset) + 1;
    const std::size_t record = place.record(number);
    segment.word(record) = number;
    segment.word(record + 4) = static_cast<std::uint32_t>(4 * payload.size());
    for (std::size_t i = 0; i < payload.size(); ++i) segment.word(record + 16 + 4 * i) = payload[i];
    std::tie(segment.word(record + 8), segment.word(record + 12)) = sums(number, payload);
    segment.word(place.offset) = number;
  }
  bool claim() const {
    segment.word(644) = ~session;
    segment.word(640) = session;
    rig.settle();
    return read(status_place)[2] == session;
  }
  void commit(std::uint32_t flags, std::uint32_t control) const {
    const Words inputs = read(inputs_place);
    Words record{session, flags, epoch, inputs[1], inputs[0], inputs[3], 384};
    record.resize((48 + 384) / 4);
    record[(48 + 64) / 4] = control;
    write(commits_place, record);
  }

  Rig& rig;
  std::uint32_t session;
  std::uint32_t epoch = 1;
  Mapping segment{rig.path()};
};

bool is_polling(const Rig& rig) {
  return rig.segment->next_deadline() <= std::chrono::steady_clock::now() + rig.skipped + Milliseconds{1};
}

}  // namespace

TEST_CASE("a mapping client reads the header, inputs, events and signal table") {
  Rig rig;
  const MappingClient client{rig, 1};
  const Mapping& segment = client.segment;
  CHECK((segment.word(0) == 0x4D4E4143 && segment.word(4) == 1 && segment.word(8) == segment.size()));
  CHECK((segment.word(12) == 384 && (segment.word(512) & 0x3FFFFFFF) != 0));
  const std::uint32_t life = segment.word(520);
  rig.send("185#370201020304");
  CHECK(segment.word(520) != life);

  const Words inputs = client.read(inputs_place);
  CHECK((inputs[(48 + 5 * 8) / 4] & 0xFFFF) == 0x0503);
  CHECK(inputs[(1072 + 68) / 4] == 0x04030201);
  CHECK(inputs[(1072 + 384 + 68) / 4] == 0xFFFFFFFF);

  rig.send("085#1023030102030405");
  const Words event = client.read(events_place);
  CHECK((event[3] == 0x05000A && event[6] == 0x01032310));

  const Words table = client.read({segment.word(64), segment.word(72), segment.word(76)});
  CHECK((table[0] == segment.word(16) && table[3] == 4 && table[4] == 16));
  CHECK(Words(&table[9], &table[12]) == Words{8 * 64, 0x05010110, 0x06006040});
  CHECK(std::string{reinterpret_cast<const char*>(table.data()) + table[8]} == "drive.control");
}

TEST_CASE("a mapping client takes the seat, drives outputs and makes a transfer, and only then is polled") {
  Rig rig;
  const MappingClient client{rig, 77};
  CHECK_FALSE(is_polling(rig));
  client.commit(23, 1);
  rig.settle();
  CHECK(rig.outputs == substitutes);

  REQUIRE(client.claim());
  CHECK(is_polling(rig));
  CHECK(rig.try_open() == -EBUSY);
  CHECK_FALSE(MappingClient{rig, 78}.claim());
  client.commit(23, 1);
  rig.settle();
  CHECK(rig.outputs == "205#010000000000");
  CHECK(client.read(in_force_place)[(48 + 64) / 4] == 1);

  client.write(last_request_place, {client.read(status_place)[0], 1, 1, 0, 5, 0x1000, 0, 0, 4, 0, 0, 0});
  rig.settle();
  CHECK(client.segment.word(last_reply_place.offset) == client.segment.word(last_request_place.offset));
  CHECK(client.read(last_reply_place) == Words{0, 0, 4, 0, 4, 0, 0, 0, 0, 0, 0, 0, 0x20192});

  client.commit(16 + 8, 1);
  rig.settle();
  CHECK(rig.outputs == substitutes);
  CHECK_FALSE(is_polling(rig));
  const Handle plc = rig.running_plc(2);
  CHECK_FALSE(client.claim());
  CHECK(rig.outputs == "205#020000000000");
}

TEST_CASE("a mapping client's commit counts once it has become whole") {
  Rig rig;
  const MappingClient client{rig, 77};
  REQUIRE(client.claim());
  client.commit(23, 1);
  rig.settle();
  client.commit(23, 2);
  auto& late_word =
      client.segment.word(commits_place.record(client.segment.word(commits_place.offset)) + 128);
  late_word = 0;
  rig.settle();
  CHECK(rig.outputs == "205#010000000000");
  late_word = 2;
  rig.settle();
  CHECK(rig.outputs == "205#020000000000");
}

TEST_CASE("a silent mapping client meets its watchdog, loses the seat, and comes back with the next epoch") {
  Plan plan = drive_plan();
  plan.master.plc_watchdog = Milliseconds{1000};
  Rig rig{plan};
  MappingClient client{rig, 77};
  REQUIRE(client.claim());
  client.commit(23, 1);
  rig.settle();
  rig.skipped += Milliseconds{1001};
  rig.settle();
  CHECK(rig.outputs == substitutes);
  const Words status = client.read(status_place);
  CHECK(Words(&status[2], &status[5]) == Words{77, 77, 1});

  rig.skipped += Milliseconds{1001};
  rig.settle();
  CHECK(client.read(status_place)[2] == 0);
  REQUIRE(client.claim());
  const bool daemon_restarts = GENERATE(false, true);
  if (daemon_restarts) {
    rig.quit();
    rig.start();
    REQUIRE(client.claim());
  }
  client.commit(23, 1);
  rig.settle();
  CHECK(rig.outputs == substitutes);
  ++client.epoch;
  client.commit(23, 1);
  rig.settle();
  CHECK(rig.outputs == "205#010000000000");
}

TEST_CASE("a mapping client claims its seat again after a take-over, and its outputs never change") {
  Plan plan = drive_plan();
  plan.nodes.at(0).keep_alive = true;
  Rig rig{plan};
  const MappingClient client{rig, 77};
  REQUIRE(client.claim());
  client.commit(23, 1);
  rig.settle();
  rig.quit();
  rig.sent.clear();
  rig.start();
  CHECK(is_polling(rig));
  REQUIRE(client.claim());
  client.commit(23, 2);
  rig.settle();
  std::erase_if(rig.sent, [](const std::string& frame) { return frame.starts_with("605#"); });
  CHECK(rig.sent == std::vector<std::string>{"205#020000000000"});
}

TEST_CASE("a request that makes no sense is answered as such") {
  Rig rig;
  const MappingClient client{rig, 77};
  REQUIRE(client.claim());
  const auto [field, value] = GENERATE(table<std::size_t, std::uint32_t>(
      {{2, 3}, {2, 4}, {2, 99}, {4, 128}, {5, 0x10000}, {6, 256}, {8, 0xFFFFFFFF}, {8, 3}, {9, 0xFFFFFFFC}}));
  Words request{client.read(status_place)[0], 1, 2, 0, 5, 0x2000, 0, 0, 4, 0, 4, 0, 0x11223344};
  request[field] = value;
  rig.sent.clear();
  client.write(last_request_place, request);
  rig.settle();
  CHECK(client.read(last_reply_place)[0] == 9);
  CHECK(rig.sent.empty());
}

}  // namespace cm::test
