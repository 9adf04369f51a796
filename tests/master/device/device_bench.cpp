#include "tests/master/device/device_bench.h"

namespace cm {

DeviceBench::DeviceBench(const Settings& settings) {
  const NodeId id{5};
  add_identity_objects(dictionary, {.device_type = 0x20192});
  add_name_objects(dictionary, "ABCDEFGHIJ", "1", "1");
  add_sync_objects(dictionary);
  add_emergency_objects(dictionary, id);
  add_error_control_objects(dictionary, 2);
  add_pdo_objects(dictionary, PdoKind::transmit, 1, CobId{0x185}, 8);
  add_pdo_objects(dictionary, PdoKind::receive, 1, CobId{0x205}, 8);
  dictionary.add({{0x2000, 0}, DataType::u8, Access::read_only, Mappable::transmit});
  dictionary.add({{0x2001, 0}, DataType::u8, Access::read_write, Mappable::receive});
  dictionary.add({{0x2002, 0}, DataType::u64, Access::read_write, Mappable::both});
  dictionary.add({{0x2003, 0}, DataType::u8, Access::write_only});
  dictionary.add({{0x2004, 0}, DataType::bytes});
  dictionary.set({0x1A00, 0}, 1);
  dictionary.set({0x1A00, 1}, 0x20000008);
  dictionary.set({0x1600, 0}, 1);
  dictionary.set({0x1600, 1}, 0x20010008);
  for (const auto& [object, value] : settings) dictionary.set(object, value);
  dictionary.keep_as_defaults();
  device_.emplace(DeviceContext{id, dictionary, scheduler, *this, *this});
  device_->boot();
  REQUIRE(run_for({}) == Trace{"705#00"});
}

Trace DeviceBench::receive(const std::string& frame) {
  device_->receive(parse_frame(frame).value());
  return run_for({});
}

Trace DeviceBench::run_for(Duration time) {
  const TimePoint end = scheduler.now() + time;
  while (scheduler.next_deadline().value_or(TimePoint::max()) <= end)
    scheduler.advance(*scheduler.next_deadline());
  scheduler.advance(end);
  return std::exchange(sent_, {});
}

Trace DeviceBench::change(std::uint8_t value) {
  dictionary.set({0x2000, 0}, value);
  device_->pdos().data_changed();
  return run_for({});
}

std::string DeviceBench::ask(const std::string& request) {
  const Trace frames = receive("605#" + request);
  return frames.empty() || !frames[0].starts_with("585#") ? "nothing" : frames[0].substr(4);
}

}  // namespace cm
