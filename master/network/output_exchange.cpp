#include "master/network/output_exchange.h"

#include <algorithm>
#include <utility>

namespace cm {

OutputExchange::OutputExchange(const NetworkContext& network, OutputImage& image)
    : network_(network), image_(image) {
  peers_[0].served = true;
  create_routes();
}

void OutputExchange::create_routes() {
  PdoService& pdos = network_.device.pdos();
  routes_.clear();
  for (unsigned number = 1; number <= pdos.highest_number(PdoKind::transmit); ++number)
    routes_.push_back({pdos.tpdo(number)});
  by_byte_.assign(image_.in_force().size(), {});
  touched_.reserve(routes_.size());
  indexed_ = false;
}

void OutputExchange::run(ByteView commit, std::uint32_t losses_seen) {
  image_.commit(commit);
  const Source before = std::exchange(source_, Source::commit);
  if (before != Source::commit || admitted_for_ != losses_seen) {
    admit_peers(losses_seen);
    decide_what_passes();
  }
  refresh();
  if (before == Source::inherited) serve_adopted();
}

void OutputExchange::admit_peers(std::uint32_t losses_seen) {
  admitted_for_ = losses_seen;
  ++admissions_;
  const std::uint32_t losses = network_.nodes.losses();
  for (auto& peer : peers_) {
    // Counted back from now, which survives the wrap and refuses a count from the future.
    if (peer.unread_loss && losses - losses_seen > losses - *peer.unread_loss) continue;
    peer.unread_loss.reset();
    peer.withheld = false;
  }
}

void OutputExchange::stop(bool hold) {
  source_ = hold ? Source::held_commit : Source::substitutes;
  // So that setting a node to hold later on revives nothing.
  for (const auto& route : routes_) {
    if (!network_.settings(route.peer).option(option_bits::hold_outputs))
      peers_[route.peer.value].withheld = true;
  }
  decide_what_passes();
  image_.refresh();
  serve_adopted();
  for (const auto& route : routes_) {
    route.pdo->resample();
    if (sends_unasked(route) && route.pdo->outdated())
      send_out_of_turn(route, route.leaves_first ? Lane::urgent_pdo : Lane::pdo);
  }
}

void OutputExchange::send_out_of_turn(const Route& route, Lane lane) const {
  route.pdo->send_now(lane);
  if (network_.device.pdos().has_window()) route.pdo->owe_to_next_sync();
}

bool OutputExchange::anything_holds() const {
  return std::ranges::any_of(routes_, [this](const Route& route) {
    return route.pdo->configured() && network_.settings(route.peer).option(option_bits::hold_outputs);
  });
}

void OutputExchange::decide_what_passes() {
  const auto pass = [this](const Route& route, bool passes) {
    for (const auto& field : route.pdo->map().fields()) {
      if (const std::size_t bit = image_bit(field); bit < 8 * by_byte_.size())
        image_.pass(bit, field.bits, passes);
    }
  };
  const auto passes = [this](const Route& route) {
    if (peers_[route.peer.value].withheld || source_ == Source::substitutes) return false;
    return source_ != Source::held_commit || network_.settings(route.peer).option(option_bits::hold_outputs);
  };
  image_.pass_all(source_ == Source::commit);
  // Where two PDOs share a bit, the one that must not have the commit decides.
  for (const bool verdict : {true, false}) {
    for (const auto& route : routes_) {
      if (route.pdo->configured() && passes(route) == verdict) pass(route, verdict);
    }
  }
}

void OutputExchange::refresh() {
  for (const std::uint16_t offset : image_.refresh()) {
    for (Route* route : by_byte_[offset]) {
      if (!std::exchange(route->touched, true)) touched_.push_back(route);
    }
  }
  for (Route* route : touched_) {
    route->touched = false;
    route->pdo->data_changed();
  }
  touched_.clear();
}

void OutputExchange::node_added(NodeId node) {
  peers_[node.value].withheld = true;
  admitted_for_.reset();
  decide_what_passes();
  refresh();
}

void OutputExchange::node_started(NodeId node) {
  Peer& peer = peers_[node.value];
  if (source_ != Source::commit) peer.withheld = true;
  decide_what_passes();
  refresh();
  serve(node);
}

void OutputExchange::inherit(ByteView outputs, std::span<const NodeId> nodes) {
  source_ = Source::inherited;
  for (auto& peer : peers_) peer.withheld = true;
  for (const NodeId node : nodes) peers_[node.value].withheld = false;
  image_.commit(outputs);
  decide_what_passes();
  refresh();
}

void OutputExchange::node_adopted(NodeId node) {
  peers_[node.value].adopted = true;
  if (source_ != Source::inherited) serve_adopted();
}

void OutputExchange::serve_adopted() {
  for (unsigned id = 1; id <= NodeId::highest; ++id) {
    if (std::exchange(peers_[id].adopted, false)) serve(NodeId{id});
  }
}

void OutputExchange::node_left_running(NodeId node) {
  send_last([node](const Route& route) { return route.peer == node && route.pdo->outdated(); }, false);
  node_left(node, false);
}

void OutputExchange::serve(NodeId node) {
  peers_[node.value].served = true;
  for (const auto& route : routes_) {
    if (route.peer == node) route.pdo->set_held(false);
  }
  send_all(node);
}

void OutputExchange::send_all(NodeId node) {
  const bool substitutes = source_ != Source::commit || peers_[node.value].withheld;
  for (const auto& route : routes_) {
    if (route.peer != node || !sends_unasked(route)) continue;
    send_out_of_turn(route, substitutes && route.leaves_first ? Lane::urgent_pdo : Lane::pdo);
  }
}

void OutputExchange::node_left(NodeId node, bool may_hear) {
  // An adopted node still has the outputs of the daemon before.
  if (std::exchange(peers_[node.value].adopted, false) && may_hear) serve(node);
  if (may_hear) send_last([node](const Route& route) { return route.peer == node; }, true);
  peers_[node.value].served = false;
  for (const auto& route : routes_) {
    if (route.peer == node) route.pdo->set_held(true);
  }
}

void OutputExchange::node_lost(NodeId node) {
  peers_[node.value].withheld = true;
  peers_[node.value].unread_loss = network_.nodes.losses();
  admitted_for_.reset();
  decide_what_passes();
  refresh();
}

void OutputExchange::send_all_substitutes() {
  serve_adopted();
  send_last([](const Route&) { return true; }, true);
}

void OutputExchange::send_last(const std::function<bool(const Route&)>& wanted, bool substitutes) {
  for (const bool first : {true, false}) {
    for (const auto& route : routes_) {
      if (route.leaves_first != first || !route.pdo->active() || !sends_unasked(route) || !wanted(route))
        continue;
      std::uint64_t data = 0;
      for (const auto& field : route.pdo->map().fields()) {
        const std::size_t bit = image_bit(field);
        data |=
            (substitutes && bit < 8 * by_byte_.size() ? image_.substitute(bit, field.bits)
                                                      : read_bits(field.memory, field.first_bit, field.bits))
            << field.frame_bit;
      }
      const Frame frame = Frame::with_data(route.pdo->cob_id().can_id(), route.pdo->map().length(), data);
      network_.queue.send(Lane::command, frame);
      if (!substitutes || !network_.device.pdos().has_window() ||
          !transmission::synchronous(route.pdo->type()))
        continue;
      std::erase_if(for_next_window_, [&](const Frame& earlier) { return earlier.id == frame.id; });
      for_next_window_.push_back(frame);
      next_window_by_ = network_.device.sync().passed_by(1).value_or(TimePoint{});
    }
  }
}

void OutputExchange::sync_passed() {
  for (const Frame& frame : for_next_window_) {
    if (!network_.device.pdos().is_sending(frame.can_id())) network_.queue.send(Lane::command, frame);
  }
  for_next_window_.clear();
}

bool OutputExchange::awaits_window() const {
  return !for_next_window_.empty() && network_.scheduler.now() < next_window_by_;
}

std::optional<TimePoint> OutputExchange::substitutes_apply_at(NodeId node) const {
  if (!needs_sync(node)) return std::nullopt;
  return network_.device.sync().passed_by(network_.device.pdos().has_window() ? 2 : 1);
}

bool OutputExchange::needs_sync(NodeId node) const {
  return std::ranges::any_of(routes_, [node](const Route& route) {
    return (node == all_nodes || route.peer == node) && route.pdo->configured() &&
           transmission::synchronous(route.pdo->type());
  });
}

void OutputExchange::route(unsigned number) {
  assign(routes_[number - 1]);
  // While the device boots, every PDO passes here; route_all() follows that.
  if (indexed_ && network_.device.state() != NmtState::initialising) index();
}

void OutputExchange::route_all() {
  for (auto& route : routes_) route.peer = network_.peer_of(PdoKind::transmit, *route.pdo);
  index();
  for (auto& route : routes_) assign(route);
}

void OutputExchange::assign(Route& route) {
  const ObjectAddress record = objects::companion(objects::tpdo_communication(route.pdo->number()));
  route.peer = network_.peer_of(PdoKind::transmit, *route.pdo);
  route.leaves_first = network_.dictionary.number(record.at(objects::pdo::leaves_first)) != 0;
  route.pdo->set_held(!peers_[route.peer.value].served);
}

void OutputExchange::index() {
  indexed_ = true;
  for (auto& routes : by_byte_) routes.clear();
  for (auto& route : routes_) {
    if (!route.pdo->configured()) continue;
    for (const auto& field : route.pdo->map().fields()) {
      const std::size_t bit = image_bit(field);
      for (std::size_t offset = bit / 8; offset < by_byte_.size() && 8 * offset < bit + field.bits;
           ++offset) {
        if (by_byte_[offset].empty() || by_byte_[offset].back() != &route) by_byte_[offset].push_back(&route);
      }
    }
  }
  decide_what_passes();
  refresh();
}

// Past the end of the image for the error register, the one other object that a TPDO can carry.
std::size_t OutputExchange::image_bit(const PdoMap::Field& field) const {
  const auto element = image_element(field.object, by_byte_.size());
  return element && element->direction == Direction::output ? 8 * element->offset + field.first_bit
                                                            : 8 * by_byte_.size();
}

bool OutputExchange::sends_unasked(const Route& route) {
  return !transmission::on_request(route.pdo->type());
}

}  // namespace cm
