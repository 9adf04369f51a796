#include "tests/soak/run.h"

#include "tests/soak/plc.h"

namespace cm::soak {
namespace {

using namespace std::chrono_literals;

constexpr Duration time_of_faults = 3s;
constexpr Duration longest_fault = 900ms;
// The longest back-off after a failed boot is 30 s.
constexpr Duration time_to_recover = 45s;
constexpr Duration time_to_prove = 700ms;  // longer than any node's timeout

class Run {
 public:
  Run(std::uint64_t seed, Story& story) : dice_(seed), field_(machine_, first_plan_, dice_, story) {
    field_.tell(machine_.network_file());
  }

  void play(Tally& tally);

 private:
  using Fault = void (Run::*)();

  void cut_power();
  void pull_cable();
  void swap_device();
  void refuse_download();
  void make_noise();
  void send_foreign_frame();
  void lose_bus();
  void block_queue();
  void overrun();
  void pause_daemon();
  void end_daemon();
  void stop_plc();
  void hang_plc();
  void end_plc();
  void request_nmt();
  void request_sdo();
  void force();
  void reload();

  void later(std::function<void()> remedy) { field_.after(dice_.time(longest_fault), std::move(remedy)); }
  void change_inputs(unsigned percent);
  void recover();
  std::string what_does_not_run();
  void compare_both_ends();
  sim::Node& any_node(const char* fate);

  Dice dice_;
  Machine machine_{dice_};
  Plan first_plan_ = machine_.plan();
  Field field_;
  Host host_{machine_, first_plan_, field_, dice_};
  Plc plc_{machine_, field_, host_, dice_};
  std::vector<const Point*> forced_;
  bool lossy_ = false;  // a PDO may be lost, and one that is sent on a change only is not repeated
  bool halted_ = false;
};

sim::Node& Run::any_node(const char* fate) {
  const NodeId id = dice_.among(machine_.slaves).id;
  field_.tell(fmt::format("node {} {}", id.value, fate));
  return *field_.device(id).node;
}

void Run::cut_power() {
  sim::Node& node = any_node("loses power");
  node.power_off();
  later([&node] { node.power_on(); });
}

void Run::pull_cable() {
  lossy_ = true;
  sim::Node& node = any_node("is unplugged");
  node.unplug();
  later([&node] { node.plug(); });
}

void Run::swap_device() {
  const auto become = [](sim::Node& node, std::uint32_t device_type) {
    // Another device has nothing stored.
    node.dictionary().write({0x1011, 1}, text_bytes("load"), Origin::local);
    node.power_off();
    node.set_input({0x1000, 0}, device_type);
    node.power_on();
  };
  sim::Node& node = any_node("is replaced by a wrong device");
  become(node, Machine::device_type + 1);
  later([&node, become] { become(node, Machine::device_type); });
}

void Run::refuse_download() {
  sim::Node& node = any_node("restarts, and refuses its parameter");
  Field::Device& device = field_.device(node.id());
  device.refuses_parameter = true;
  node.power_off();
  node.power_on();
  later([&device] { device.refuses_parameter = false; });
}

void Run::make_noise() {
  lossy_ = true;
  const auto rate = [this] { return dice_.one_of({0U, 0U, 3U, 25U}); };
  field_.noise = {rate(), rate(), rate(), rate()};
  later([this] { field_.noise = {}; });
}

void Run::send_foreign_frame() {
  const Slave& slave = dice_.among(machine_.slaves);
  const unsigned id = slave.id.value;
  const std::uint64_t junk = dice_.bits();
  const auto extended = [](Frame frame) { return frame.id |= Frame::extended_flag, frame; };
  const auto command = dice_.one_of({NmtCommand::stop, NmtCommand::pre_operational, NmtCommand::reset_node});
  const Frame frame = dice_.one_of({
      extended(Frame::with_data(0x700 + id, 1, 0)),
      extended(Frame::with_data(slave.inputs.front().can_id, 8, junk)),
      Frame::remote_request(0x700 + id, 1),
      Frame::remote_request(slave.outputs.front().can_id, 8),
      Frame::with_data(0x080 + id, 8, junk),
      Frame::with_data(0x080, 0, 0),
      Frame::with_data(0x77E, 1, 0),
      Frame::with_data(0x600 + id, 8, 0x00'1000'40),  // reads the device type
      Frame::with_data(0x67F, 8, 0x55'01'6200'2F),    // writes one of the master's outputs
      nmt_frame(command, slave.id),
  });
  field_.tell("foreign", frame);
  field_.wire().inject(frame);
}

void Run::lose_bus() {
  host_.set_bus(
      dice_.one_of({BusState::bus_off, BusState::down, BusState::no_acknowledge, BusState::passive}));
  later([this] { host_.set_bus(BusState::active); });
}

void Run::block_queue() {
  host_.set_queue_blocked(true);
  later([this] { host_.set_queue_blocked(false); });
}

void Run::overrun() {
  lossy_ = true;
  host_.overrun(dice_.between(1, 12));
}

void Run::pause_daemon() {
  host_.set_paused(true);
  later([this] { host_.set_paused(false); });
}

void Run::end_daemon() {
  lossy_ = true;
  dice_.percent(50) ? host_.crash() : host_.leave(dice_.percent(60));
  field_.after(dice_.time(400ms), [this] { host_.start(); });
}

void Run::stop_plc() {
  plc_.set_run(false);
  later([this] { plc_.set_run(true); });
}

void Run::hang_plc() {
  plc_.set_hung(true);
  field_.after(dice_.time(500ms), [this] { plc_.set_hung(false); });
  later([this] { plc_.revive(); });
}

void Run::end_plc() {
  plc_.end(dice_.one_of({Record::Kind::closed, Record::Kind::died}));
  later([this] { plc_.revive(); });
}

void Run::request_nmt() {
  const NodeId slave = dice_.among(machine_.slaves).id;
  const NodeId node = dice_.one_of({slave, slave, slave, all_nodes, all_nodes, Machine::master_id});
  const auto command =
      dice_.one_of({NmtCommand::start, NmtCommand::start, NmtCommand::stop, NmtCommand::pre_operational,
                    NmtCommand::reset_node, NmtCommand::reset_communication});
  halted_ = halted_ || command == NmtCommand::stop || command == NmtCommand::pre_operational;
  host_.nmt(command, node);
  later([this, node] { host_.nmt(NmtCommand::start, node); });
}

void Run::request_sdo() {
  const NodeId node = dice_.among(machine_.slaves).id;
  if (dice_.percent(50)) return host_.sdo({.node = node, .object = {0x1008, 0}});
  // Configures the node again.
  host_.sdo({.node = Machine::master_id, .object = {0x1F25, node.value}, .value = text_bytes("conf")});
}

void Run::force() {
  const Point& point = dice_.among(dice_.among(dice_.among(machine_.slaves).outputs).points);
  host_.force(point, dice_.bits() & low_bits(point.bits));
  forced_.push_back(&point);
  if (dice_.percent(40)) later([this, &point] { host_.force(point, std::nullopt); });
}

void Run::reload() {
  host_.reload();
  if (dice_.percent(50)) later([this] { plc_.revive(); });
}

void Run::change_inputs(unsigned percent) {
  for (const auto& slave : machine_.slaves) {
    for (const auto& telegram : slave.inputs) {
      if (!dice_.percent(percent)) continue;
      const Point& point = dice_.among(telegram.points);
      sim::Node& node = *field_.device(slave.id).node;
      node.set_input(point.object, (node.output(point.object) ^ (dice_.bits() | 1)) & low_bits(point.bits));
    }
  }
}

void Run::play(Tally& tally) {
  // Each run has a few kinds of fault, which thus meet each other more often than all kinds would.
  const std::vector<Fault> kinds{
      &Run::cut_power,       &Run::cut_power,   &Run::pull_cable,  &Run::swap_device,
      &Run::refuse_download, &Run::make_noise,  &Run::make_noise,  &Run::send_foreign_frame,
      &Run::lose_bus,        &Run::block_queue, &Run::overrun,     &Run::pause_daemon,
      &Run::end_daemon,      &Run::end_daemon,  &Run::stop_plc,    &Run::stop_plc,
      &Run::hang_plc,        &Run::end_plc,     &Run::request_nmt, &Run::force,
      &Run::reload,          &Run::request_sdo};
  std::vector<Fault> repertoire(dice_.between(2, 8));
  for (auto& fault : repertoire) fault = dice_.among(kinds);

  sim::Wire& wire = field_.wire();
  for (const auto& slave : machine_.slaves) field_.device(slave.id).node->power_on();
  wire.run_for(dice_.time(500ms));
  host_.start();
  plc_.revive();
  const Duration longest_lull = dice_.one_of({300ms, 800ms});
  for (const TimePoint end = wire.now() + time_of_faults; wire.now() < end; ++tally.faults) {
    wire.run_for(dice_.time(longest_lull));
    change_inputs(40);
    host_.start();
    (this->*dice_.among(repertoire))();
  }
  wire.run_for(longest_fault);
  recover();
  tally.output_frames += host_.outputs().frames_judged();
  tally.time += wire.now().time_since_epoch();
}

void Run::recover() {
  field_.tell("the faults are over");
  sim::Wire& wire = field_.wire();
  host_.overrun(0);
  host_.start();
  for (const Point* point : forced_) host_.force(*point, std::nullopt);
  plc_.steady = true;
  TimePoint well_since = wire.now();
  for (const TimePoint end = wire.now() + time_to_recover; wire.now() - well_since < time_to_prove;) {
    plc_.revive();
    const std::string trouble = what_does_not_run();
    if (!trouble.empty() && wire.now() > end) throw Violation{"long after the last fault, {}", trouble};
    if (!trouble.empty() && (halted_ || machine_.may_wait_for_a_person()))
      host_.nmt(NmtCommand::start, all_nodes);
    wire.run_for(233ms);
    if (!trouble.empty()) well_since = wire.now();
  }
  if (lossy_) {
    plc_.change_outputs(100);
    change_inputs(100);
    wire.run_for(300ms);
  }
  compare_both_ends();
}

std::string Run::what_does_not_run() {
  if (host_.master().status().state != NmtState::operational) return "the master is not operational";
  for (const auto& slave : machine_.slaves) {
    if (!slave.listed) continue;
    const NodeState state = host_.master().inputs().nodes[slave.id.value].state;
    if (state != NodeState::running) return fmt::format("node {} is {}", slave.id.value, to_string(state));
    if (field_.device(slave.id).node->state() != NmtState::operational)
      return fmt::format("node {} is shown running, and is not operational", slave.id.value);
  }
  return "";
}

void Run::compare_both_ends() {
  const Inputs inputs = host_.master().inputs();
  for (const auto& slave : machine_.slaves) {
    if (!slave.listed) continue;
    if (!field_.configured(slave.id)) throw Violation{"node {} runs half configured", slave.id.value};
    const sim::Node& node = *field_.device(slave.id).node;
    for (const auto& telegram : slave.outputs) {
      for (const auto& point : telegram.points) {
        if (node.output(point.object) != plc_.output(point))
          throw Violation{"in the end, the device does not have the PLC's {}", point.name};
      }
    }
    for (const auto& telegram : slave.inputs) {
      for (const auto& point : telegram.points) {
        if (read_bits(inputs.valid.data(), point.image_bit, point.bits) == 0 ||
            read_bits(inputs.image.data(), point.image_bit, point.bits) != node.output(point.object))
          throw Violation{"in the end, the PLC does not have the device's {}", point.name};
      }
    }
  }
}

}  // namespace

void run_seed(std::uint64_t seed, Story& story, Tally& tally) { Run{seed, story}.play(tally); }

}  // namespace cm::soak
