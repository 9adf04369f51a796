#include "daemon/loop/bus_link.h"

#include <fmt/core.h>
#include <linux/can.h>
#include <linux/can/error.h>

#include <utility>

#include "daemon/loop/link_warnings.h"
#include "dcf/wire_time.h"

namespace cm {
namespace {

// Checks are counted, not the time, so that a pause of the daemon is not held against the bus.
constexpr unsigned checks_per_patience = 4;
constexpr unsigned patience_bits = 50'000;
constexpr unsigned retry_bits = 400;  // less than a queue of ten frames takes

std::optional<BusState> state_in_error_frame(const Frame& frame) {
  if ((frame.id & CAN_ERR_BUSOFF) != 0) return BusState::bus_off;
  if ((frame.id & CAN_ERR_RESTARTED) != 0) return BusState::active;
  if ((frame.id & CAN_ERR_CRTL) == 0) return std::nullopt;
  const auto problem = frame.data[1];
  if ((problem & (CAN_ERR_CRTL_RX_PASSIVE | CAN_ERR_CRTL_TX_PASSIVE)) != 0) return BusState::passive;
  if ((problem & (CAN_ERR_CRTL_RX_WARNING | CAN_ERR_CRTL_TX_WARNING)) != 0) return BusState::warning;
  if ((problem & CAN_ERR_CRTL_ACTIVE) != 0) return BusState::active;
  return std::nullopt;
}

}  // namespace

BusLink::BusLink(BusPlan plan, Opener open, LinkControl& control, BusListener& listener)
    : plan_(std::move(plan)), open_(std::move(open)), control_(control), listener_(listener) {}

void BusLink::change_plan(const BusPlan& plan) {
  plan_ = plan;
  if (bus_) warn_of(link_);
}

bool BusLink::drain(const std::function<TimePoint()>& time) {
  for (std::size_t batch = 0; batch < most_batches; ++batch) {
    if (take_batch(time)) return true;
  }
  return false;
}

bool BusLink::take_batch(const std::function<TimePoint()>& time) {
  std::optional<TimePoint> now;
  try {
    const auto reception = bus_ ? bus_->receive() : Reception{};
    take(reception, now.emplace(time()));
    return !reception.more;
  } catch (const BusError& error) {
    close(error, now ? *now : time());
    return true;
  }
}

void BusLink::maintain(TimePoint now) {
  refused_.reset();
  if (control_.busy()) return;
  if (std::exchange(restarting_, false)) {
    next_restart_ = now + restart_interval;
    left_down_ = !control_.failure().empty();
    last_check_.reset();
  }
  if (bus_ && controller_ == BusState::bus_off && link_.restart_ms == 0U) restart_to_recover(now);
  if (const auto due = next_check(); !due || now < *due) return;
  last_check_ = now;
  try {
    if (bus_) {
      check(now);
    } else {
      open(now);
    }
  } catch (const LinkIsDown& error) {
    const bool brings_up = plan_.set_up || left_down_;
    if (brings_up && now >= next_restart_) return restart();
    close(BusError{left_down_ ? control_.failure() : error.what()}, now);
  } catch (const BusError& error) {
    left_down_ = false;
    close(error, now);
  }
}

bool BusLink::send(const Frame& frame, TimePoint now) {
  if (!usable(state()) || !window_.has_room()) return false;
  try {
    if (offer(frame, now)) return true;
    refused_ = now;
  } catch (const BusError& error) {
    close(error, now);
  }
  return false;
}

std::optional<TimePoint> BusLink::next_deadline() const {
  const auto check = next_check();
  if (!refused_ || awaits_room()) return check;
  const auto retry = *refused_ + (bitrate() != 0 ? wire_time(retry_bits, bitrate()) : Milliseconds{1});
  return std::min(retry, check.value_or(retry));
}

bool BusLink::flushed() const { return !bus_ || (window_.empty() && !bus_->holds_frames()); }

Duration BusLink::patience() const {
  return std::max<Duration>(std::chrono::seconds{1},
                            bitrate() != 0 ? wire_time(patience_bits, bitrate()) : Duration{});
}

void BusLink::open(TimePoint now) {
  auto bus = open_();
  const auto link = bus->link();
  left_down_ = false;
  if (plan_.set_up && runs_at_another_rate(plan_, link) && !std::exchange(rate_was_set_, true))
    return restart();
  bus_ = std::move(bus);
  link_ = link;
  window_ = TransmitWindow{bus_->echoes()};
  controller_ = link.state;
  listener_.bus_opened(*bus_, link);
  warn_of(link);
  if (on_probation_) offer(TransmitWindow::probe, now);
  update_state(now);
}

void BusLink::close(const BusError& error, TimePoint now) {
  drop_socket();
  last_check_ = now;
  failed_checks_ = 0;
  on_probation_ = rate_was_set_ = false;
  report(BusState::down, error.what(), now);
}

void BusLink::drop_socket() {
  if (bus_) listener_.bus_closing();
  bus_.reset();
}

// Only while the bus counts as unusable. That state stands meanwhile, so a lasting fault is reported once.
void BusLink::restart() {
  drop_socket();
  restarting_ = true;
  control_.restart(plan_.set_up ? plan_.bitrate : 0);
}

void BusLink::restart_to_recover(TimePoint now) {
  if (!may_restart() || now < next_restart_) return;
  on_probation_ = true;
  restart();
}

void BusLink::warn_of(const LinkInfo& link) {
  auto warnings = link_warnings(plan_, link, may_restart());
  if (!control_.failure().empty()) warnings.push_back(control_.failure());
  if (warnings == warnings_) return;
  warnings_ = std::move(warnings);
  for (const auto& warning : warnings_) listener_.bus_warning(warning);
}

void BusLink::take(const Reception& reception, TimePoint now) {
  for (const auto& echo : reception.echoes) window_.echoed(echo, now);
  if (!reception.echoes.empty()) note_progress(now);
  for (const auto& frame : reception.frames) {
    if ((frame.id & Frame::error_flag) != 0) {
      take_error_frame(frame, now);
      continue;
    }
    // Not every driver announces its restart.
    if (controller_ == BusState::bus_off) set_controller(BusState::active, now);
    ++counters_.received;
    listener_.frame_received(frame, now);
  }
  counters_.dropped += reception.dropped;
  if (reception.dropped != 0) listener_.frames_dropped(reception.dropped, now);
}

void BusLink::take_error_frame(const Frame& frame, TimePoint now) {
  listener_.error_frame_received(frame, now);
  if ((frame.id & CAN_ERR_CRTL) != 0 && (frame.data[1] & CAN_ERR_CRTL_RX_OVERFLOW) != 0) {
    ++counters_.overruns;
    listener_.frames_dropped(1, now);
  }
  if (const auto state = state_in_error_frame(frame)) set_controller(*state, now);
}

void BusLink::set_controller(BusState state, TimePoint now) {
  // The driver throws away what it held.
  if (state == BusState::bus_off) {
    window_ = TransmitWindow{bus_->echoes()};
    failed_checks_ = 0;
    last_check_ = now;
  }
  controller_ = state;
  update_state(now);
}

bool BusLink::offer(const Frame& frame, TimePoint now) {
  if (!bus_->send(frame)) {
    window_.refused(now);
    return false;
  }
  ++counters_.sent;
  window_.accepted(frame, now);
  if (!bus_->echoes()) note_progress(now);
  return true;
}

void BusLink::note_progress(TimePoint now) {
  if (failed_checks_ == 0 && !on_probation_) return;
  failed_checks_ = 0;
  on_probation_ = false;
  update_state(now);
}

std::optional<TimePoint> BusLink::next_check() const {
  if (restarting_) return std::nullopt;
  if (!last_check_) return TimePoint{};
  if (!bus_ || controller_ == BusState::bus_off) return *last_check_ + reopen_interval;
  const auto stuck = window_.stuck_since();
  if (!stuck) return std::nullopt;
  return std::max(*stuck, *last_check_) + patience() / checks_per_patience;
}

void BusLink::check(TimePoint now) {
  if (controller_ == BusState::bus_off) {
    // Only a real controller has a restart time, and a state to ask for.
    if (const auto link = bus_->link(); link.restart_ms) set_controller(link.state, now);
    return;
  }
  failed_checks_ = std::min(failed_checks_ + 1, checks_per_patience);
  // The echoes may merely be lost. Behind frames that still wait, a probe would tell nothing new.
  if (!bus_->holds_frames()) offer(TransmitWindow::probe, now);
  update_state(now);
  // What is stuck in the kernel would go out, stale, when the cable is back. On probation it is only probes.
  if (state_ == BusState::no_acknowledge && bus_->echoes() && !on_probation_) restart_to_recover(now);
}

void BusLink::update_state(TimePoint now) {
  const auto state = failed_checks_ == checks_per_patience ? BusState::no_acknowledge
                     : on_probation_                       ? this->state()
                                                           : controller_;
  if (state != state_) report(state, cause_of(state), now);
}

std::string BusLink::cause_of(BusState state) const {
  constexpr std::string_view wiring = "check the cable, both terminators and the bit rate";
  const std::string& interface = plan_.interface;
  switch (state) {
    case BusState::warning:
    case BusState::passive: return fmt::format("{} sees many errors; {}", interface, wiring);
    case BusState::bus_off:
      return fmt::format(
          "{} has left the bus after too many errors; {}{}", interface, wiring,
          may_restart()
              ? ""
              : fmt::format(". Without restart-ms it stays off until `ip link set {} type can restart`",
                            interface));
    case BusState::no_acknowledge:
      if (virtual_bus_path(interface))
        return fmt::format("{} takes no frames; is the simulator paused?", interface);
      return fmt::format(
          "no frame leaves {}, as no device acknowledges; switch one on, and {}{}", interface, wiring,
          may_restart() && bus_->echoes()
              ? ""
              : ". The frames that are stuck will still be sent, unless the interface is restarted");
    default: return {};
  }
}

void BusLink::report(BusState state, std::string cause, TimePoint now) {
  if (state == state_ && cause == cause_) return;
  state_ = state;
  cause_ = std::move(cause);
  listener_.bus_changed(state, cause_, now);
}

}  // namespace cm
