#include "tests/soak/host.h"

#include <utility>

namespace cm::soak {

Host::Host(Machine& machine, Plan plan, Field& field, Dice& dice)
    : machine_(machine),
      field_(field),
      dice_(dice),
      outputs_(machine),
      inputs_(machine),
      plan_(std::move(plan)),
      port_(
          field.wire(), [this](const Frame& frame) { arrived(frame); }, dice.one_of({1U, 4U, 10U})),
      wake_(field.wire().scheduler(), [this] { turn(); }) {
  port_.on_sent([this](const Frame&) { turn(); });
}

void Host::start() {
  if (alive()) return;
  field_.tell("the daemon starts");
  ++starts_;
  inherited_expiry_ = expired_epoch_;
  master_ = std::make_unique<Master>(
      plan_, [this](const Event& event) { field_.tell("    " + event.message); }, field_.now());
  const bool controller_lives =
      record_ && record_->session == session_ && record_->kind <= Record::Kind::stop;
  legacy_.commanded = legacy_.commanded && controller_lives;
  outputs_.daemon_started(master_->inherit(legacy_), controller_lives);
  inputs_.daemon_started();
  record_is_new_ = record_.has_value();
  awaits_commit_ = master_->legacy().commanded;
  legacy_revision_.reset();
  master_->bus_changed(bus_, "", field_.now());
  observe();
  turn();
}

void Host::crash() {
  if (!alive()) return;
  field_.tell("the daemon is killed");
  end();
}

void Host::end() {
  outputs_.daemon_died();
  master_.reset();
  inbox_.clear();
  paused_ = leaving_ = false;
  dropped_ = 0;
}

void Host::leave(bool hand_over) {
  if (!serving()) return;
  field_.tell(hand_over ? "handover" : "SIGTERM");
  leaving_ = true;
  hand_over ? master_->hand_over(field_.now()) : master_->shut_down(field_.now());
  std::vector<NodeId> kept;
  for (const auto& node : master_->legacy().nodes) kept.push_back(node.id);
  if (!hand_over && !kept.empty()) throw Violation{"SIGTERM leaves node {} running", kept.front().value};
  outputs_.daemon_leaves(kept);
  observe();
  turn();
}

void Host::set_paused(bool paused) {
  if (!alive() || paused == paused_) return;
  field_.tell(paused ? "the daemon is paused" : "the daemon goes on");
  paused_ = paused;
  outputs_.daemon_paused();
  inputs_.daemon_was_held_up(field_.now());
  turn();
}

void Host::set_bus(BusState state) {
  if (state == bus_) return;
  set_paused(false);
  field_.tell(fmt::format("the bus is {}", to_string(state)));
  bus_ = state;
  if (!usable(state)) port_.clear();
  if (!alive()) return;
  master_->bus_changed(state, "", field_.now());
  if (!usable(state)) outputs_.bus_lost();
  observe();
  turn();
}

void Host::set_queue_blocked(bool blocked) {
  field_.tell(blocked ? "the kernel takes no frames" : "the kernel takes frames again");
  blocked_ = blocked;
  turn();
}

std::optional<Reading> Host::read() const {
  if (!serving() || !master_->inputs_settled()) return std::nullopt;
  const Inputs inputs = master_->inputs();
  Reading reading{starts_, inputs.losses};
  for (const auto& slave : machine_.slaves)
    reading.node_losses.push_back(inputs.nodes[slave.id.value].losses);
  return reading;
}

void Host::write(Record record) {
  record_ = std::move(record);
  record_is_new_ = true;
  turn();
}

void Host::nmt(NmtCommand command, NodeId node) {
  if (!serving()) return;
  field_.tell(fmt::format("nmt {:02X} {}", static_cast<unsigned>(command), node.value));
  outputs_.nmt_requested();
  if (const auto refusal = master_->nmt(command, node, field_.now())) field_.tell("    " + *refusal);
  observe();
  turn();
}

void Host::force(const Point& point, std::optional<std::uint64_t> value) {
  if (!serving()) return;
  field_.tell(value ? fmt::format("force {} 0x{:X}", point.name, *value) : "release " + point.name);
  const auto refusal = value ? master_->force(point.name, std::to_string(*value), field_.now())
                             : master_->release(point.name, field_.now());
  if (!refusal) outputs_.force(point, value);
  observe();
  turn();
}

void Host::reload() {
  if (!serving() || !master_->inputs_settled()) return;
  const bool moved = machine_.edit(dice_);
  field_.tell("reload " + machine_.network_file());
  plan_ = machine_.plan();
  const Reloaded outcome = master_->reload(plan_, field_.now());
  if (outcome.refusal) throw Violation{"the reload is refused: {}", *outcome.refusal};
  if (outcome.layout_moved != moved) throw Violation{"the reload is wrong on whether signals have moved"};
  if (moved) ++layout_;
  field_.expect_configuration(plan_);
  outputs_.file_reloaded(moved);
  inputs_.daemon_was_held_up(field_.now());
  observe();
  turn();
}

void Host::sdo(SdoRequest request) {
  if (!serving()) return;
  field_.tell(fmt::format("sdo {} {}", request.node.value, to_string(request.object)));
  master_->sdo(
      std::move(request), [](const SdoResult&) {}, field_.now());
  observe();
  turn();
}

void Host::arrived(const Frame& frame) {
  if (!alive() || !usable(bus_)) return field_.tell("unheard", frame);
  if (to_drop_ > 0) {
    field_.tell("dropped", frame);
    --to_drop_;
    ++dropped_;
  } else {
    inbox_.push_back(frame);
  }
  turn();
}

void Host::turn() {
  if (!alive() || paused_) return;
  const TimePoint now = field_.now();
  if (std::exchange(record_is_new_, false)) collect(*record_);
  for (; !inbox_.empty(); inbox_.pop_front()) {
    field_.tell("<", inbox_.front());
    inputs_.received(inbox_.front(), now);
    master_->receive(inbox_.front(), now);
    observe();
  }
  if (dropped_ > 0) master_->frames_dropped(std::exchange(dropped_, 0), now);
  master_->advance(now);
  outputs_.time_passed(now);
  observe();
  if (!leaving_) inputs_.observe(*master_, now);

  if (master_->expired_epoch() != 0) expired_epoch_ = master_->expired_epoch();
  if (std::exchange(legacy_revision_, master_->legacy_revision()) != master_->legacy_revision())
    legacy_ = master_->legacy();
  // The master knows no epoch of a controller that it has only inherited.
  if (awaits_commit_ && !legacy_.commanded) expired_epoch_ = inherited_expiry_ = epoch_;
  legacy_.outputs.assign(master_->outputs().begin(), master_->outputs().end());
  send_frames();
  if (master_->finished()) {
    field_.tell("the daemon has left");
    if (usable(bus_)) outputs_.daemon_left();
    return end();
  }
  if (const auto deadline = master_->next_deadline()) wake_.start_at(*deadline);
}

void Host::send_frames() {
  while (const auto frame = master_->next_frame(field_.now())) {
    if (!usable(bus_)) throw Violation{"{} is sent though the bus is not usable", to_string(*frame)};
    if (blocked_ || !port_.offer(*frame)) return;
    master_->frame_sent(field_.now());
    field_.tell(">", *frame);
    outputs_.sent(*frame);
    field_.master_sent(*frame);
    const bool about_outputs = frame->id == 0x5FF && frame->number(1, 2) == 0x6200;
    if (about_outputs && (frame->data[0] != 0x80 || frame->number(4, 4) != 0x0800'0021))
      throw Violation{"a write to an output is answered with {}", to_string(*frame)};
  }
  outputs_.nothing_more_to_send(field_.now());
}

void Host::controller_left(Departure how) {
  if (std::exchange(session_, 0) == 0) return;
  master_->controller_left(how, field_.now());
  if (!leaving_) outputs_.controller_gone();
  observe();
}

void Host::collect(const Record& record) {
  if (record.session != session_ || record.kind == Record::Kind::died) controller_left(Departure::died);
  if (record.kind == Record::Kind::closed) controller_left(Departure::closed);
  if (record.kind > Record::Kind::stop) return;
  session_ = record.session;
  const PlcCommit& commit = record.commit;
  if (commit.epoch == inherited_expiry_) return;
  if (record.kind == Record::Kind::commit && record.layout == layout_ && record.reading.daemon == starts_) {
    Bytes image(Machine::image_bytes);
    for (const auto& slave : machine_.slaves) {
      for (const auto& telegram : slave.outputs) {
        for (const auto& point : telegram.points)
          write_bits(image.data(), point.image_bit, point.bits, commit.values[point.key]);
      }
    }
    master_->controller_committed({image, commit.run, commit.epoch, record.reading.losses, commit.at},
                                  field_.now());
    epoch_ = commit.epoch;
    awaits_commit_ = false;
    outputs_.committed(commit, field_.now());
  } else if (!commit.run) {
    master_->controller_stopped(field_.now());
    awaits_commit_ = false;
    if (!leaving_) outputs_.stop_asked();
  }
  observe();
}

}  // namespace cm::soak
