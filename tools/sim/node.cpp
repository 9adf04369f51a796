#include "tools/sim/node.h"

#include <fmt/core.h>

#include "dcf/objects.h"

namespace cm::sim {
namespace {

bool is_reset_for(NodeId node, const Frame& frame) {
  if (frame.id != can_ids::nmt || frame.length < 2) return false;
  const NmtCommand command{frame.data[0]};
  const NodeId addressed{frame.data[1]};
  return (command == NmtCommand::reset_node || command == NmtCommand::reset_communication) &&
         (addressed == node || addressed == all_nodes);
}

}  // namespace

Node::Node(Wire& wire, NodeId id)
    : id_(id),
      scheduler_(wire.scheduler()),
      port_(wire, [this](const Frame& frame) { receive(frame); }),
      start_up_(scheduler_, [this] { finish_reset(); }) {}

Device& Node::device() {
  if (device_) return *device_;
  device_ = std::make_unique<Device>(DeviceContext{id_, dictionary_, scheduler_, transmitter_, *this, {}});
  dictionary_.after_write(objects::first_communication_index, objects::last_communication_index,
                          [this](ObjectAddress) { update_identifiers(); });
  return *device_;
}

void Node::power_on() {
  if (powered_) return;
  powered_ = true;
  begin_reset(NmtCommand::reset_node);
}

void Node::power_off() {
  if (!powered_) return;
  powered_ = false;
  start_up_.stop();
  deaf_until_ = {};
  device().shut_off();
  transmitter_.clear();
  dictionary_.restore_defaults();
  apply_inputs();
  after_power_off();
}

void Node::begin_reset(NmtCommand reset) {
  device().shut_off();
  transmitter_.clear();
  pending_reset_ = reset;
  if (deviations_.start_up_time == Duration{}) return finish_reset();
  start_up_.start(deviations_.start_up_time);
}

void Node::finish_reset() {
  device().command(pending_reset_);
  update_identifiers();
  if (deviations_.starts_by_itself) device().command(NmtCommand::start);
}

void Node::was_reset(ResetKind kind) {
  stored_parameters_.load(kind);
  apply_inputs();
  after_reset(kind);
}

void Node::receive(const Frame& frame) {
  if (state() == NmtState::initialising || scheduler_.now() < deaf_until_ || !frame.is_canopen()) return;
  if (deviations_.on_receive && !deviations_.on_receive(frame)) return;
  if (intercept(frame)) return;
  if (is_reset_for(id_, frame)) return begin_reset(NmtCommand{frame.data[0]});
  device_->receive(frame);
}

void Node::update_identifiers() {
  auto heard = further_identifiers();
  heard.insert(heard.end(), {can_ids::nmt, device_->sync().can_id(), can_ids::sdo_request(id_),
                             can_ids::error_control(id_)});
  for (const auto kind : {PdoKind::receive, PdoKind::transmit}) {
    for (unsigned number = 1; number <= device_->pdos().highest_number(kind); ++number) {
      const Pdo* pdo = device_->pdos().find(kind, number);
      if (pdo != nullptr && pdo->configured()) heard.push_back(pdo->cob_id().can_id());
    }
  }
  for (NodeId producer{1}; producer.valid(); ++producer.value) {
    if (device_->heartbeats().timeout(producer) > Duration{})
      heard.push_back(can_ids::error_control(producer));
  }
  port_.listen_only_to(std::move(heard));
}

const Declaration& Node::declaration(ObjectAddress object) const {
  if (const Declaration* entry = dictionary_.find(object)) return *entry;
  throw BadValue{fmt::format("node {} has no object {}", id_.value, to_string(object))};
}

void Node::set_input(ObjectAddress object, std::uint64_t value) {
  set_input(object, number_bytes(value, byte_width(declaration(object).type)));
}

void Node::set_input(ObjectAddress object, ByteView value) {
  declaration(object);
  inputs_[object].assign(value.begin(), value.end());
  dictionary_.set_bytes(object, inputs_[object]);
  if (state() != NmtState::initialising) input_changed(object);
}

void Node::release_input(ObjectAddress object) {
  if (inputs_.erase(object) > 0 && state() != NmtState::initialising) input_changed(object);
}

void Node::apply_inputs() {
  for (const auto& [object, value] : inputs_) dictionary_.set_bytes(object, value);
}

Bytes Node::read(ObjectAddress object) const {
  declaration(object);
  Bytes value;
  if (dictionary_.read(object, value) == AbortCode::none) return value;
  const ByteView write_only = dictionary_.bytes(object);
  return {write_only.begin(), write_only.end()};
}

Node::Transmitter::Transmitter(Node& node)
    : node_(node), release_(node.scheduler_, [this] { release_due(); }) {}

void Node::Transmitter::send(Lane lane, const Frame& frame) {
  if (!node_.powered_) return;
  const Deviations& deviations = node_.deviations_;
  Frame altered = frame;
  Duration delay = lane == Lane::service ? deviations.think_time : Duration{};
  if (!node_.outgoing(altered, delay) || (deviations.on_send && !deviations.on_send(altered, delay))) return;
  if (delay <= Duration{}) return node_.port_.send(lane, altered);
  delayed_.insert({node_.scheduler_.now() + delay, {lane, altered}});
  release_.start_at(delayed_.begin()->first);
}

void Node::Transmitter::release_due() {
  const auto later = delayed_.upper_bound(node_.scheduler_.now());
  for (auto due = delayed_.begin(); due != later; ++due)
    node_.port_.send(due->second.first, due->second.second);
  delayed_.erase(delayed_.begin(), later);
  if (!delayed_.empty()) release_.start_at(delayed_.begin()->first);
}

void Node::Transmitter::clear() {
  delayed_.clear();
  release_.stop();
  node_.port_.clear();
}

}  // namespace cm::sim
