// NodeControl: what the PLC, a person or a tool on the bus asks of a node.
#include <fmt/core.h>

#include "master/network/node_control.h"

namespace cm {

Refusal NodeControl::why_not_start() const {
  const NodeState state = network_.nodes[id_].state;
  const bool on_its_way = state == NodeState::booting && !error_;
  if (booted() || on_its_way || boots_on_request()) return std::nullopt;
  return fmt::format("{} has not booted: {}", network_.reporter.label(id_),
                     error_ ? error_->message : step_text());
}

void NodeControl::want_start() {
  if (step_ == Step::request && !heard_) return;
  if (booted() && outdated_) reconfigure();
  wish_ = NmtState::operational;
  asked_to_start_ = !running();

  if (step_ == Step::ready) {
    timer_.stop();
    postponed_ = nullptr;
    show(NodeState::booting);
    if (doubted_) refresh();
  }
  if (step_ != Step::request) return;
  enter(Step::idle);
  reset_owed_ = false;
  show(NodeState::booting);
  reset();
}

void NodeControl::repeat_start(bool broadcast) {
  if (!running() || doubted_ || settings().passive()) return;
  start_repeated_ = true;
  if (!broadcast) network_.send_nmt(NmtCommand::start, id_);
}

void NodeControl::want_default() {
  wish_ = starts_unasked() ? NmtState::operational : NmtState::pre_operational;
  asked_to_start_ = false;
}

void NodeControl::hold_back_start() {
  if (wish_ == NmtState::operational && !asked_to_start_ && !running() && step_ != Step::take_over)
    want_halt(NmtState::pre_operational);
}

// A request to start a node counts for one boot.
void NodeControl::forget_start() {
  if (wish_ == NmtState::operational) want_default();
}

void NodeControl::want_halt(NmtState state) {
  const bool news = network_.nodes[id_].state != NodeState::halted || state != wish_;
  wish_ = state;
  asked_to_start_ = false;
  if (!booted()) return;
  leave_service(true);
  enter(Step::ready);
  show(NodeState::halted);
  if (news) report(EventKind::node_halted, fmt::format("halted in {} until nmt start", to_string(state)));
}

void NodeControl::halt(bool broadcast) {
  if (booted()) {
    if (broadcast) return command(wish_, true);
    return once_substitutes_apply([this] { command(wish_); });
  }
  // The broadcast has stopped its SDO server too.
  if (!broadcast || wish_ != NmtState::stopped || step_ == Step::request || settings().passive()) return;
  network_.send_nmt(NmtCommand::pre_operational, id_);
  if (step_ == Step::boot) identify(false);
}

void NodeControl::reconfigure() {
  if (settings().passive() || updating()) return;
  const NmtState wish = wish_;
  const bool asked = asked_to_start_;
  const bool was_booted = booted();
  withdraw();
  wish_ = wish;
  asked_to_start_ = asked;
  next_boot_.ignore_stamp = next_boot_.may_be_operational = true;
  once_substitutes_apply([this, was_booted] {
    if (was_booted) network_.send_nmt(NmtCommand::pre_operational, id_);
    identify(false);
  });
}

void NodeControl::configuration_changed() { outdated_ = true; }

bool NodeControl::set_guarding(bool on) {
  if (!on) {
    guarding_.stop();
    if (step_ == Step::life_sign && !has_heartbeat()) become_ready();
    return true;
  }
  if (settings().guard_time() == Duration{} || has_heartbeat() || (!booted() && step_ != Step::request))
    return false;
  if (!guarding_.active()) guarding_.start(settings().guard_time(), settings().guard_retries());
  return true;
}

void NodeControl::resume_supervision() {
  if (!booted()) return;
  set_guarding(true);
  if (!network_.device.heartbeats().alive(id_)) network_.device.heartbeats().expect(id_);
}

void NodeControl::guard_time_changed() {
  if (!guarding_.active()) return;
  set_guarding(false);
  set_guarding(true);
}

}  // namespace cm
