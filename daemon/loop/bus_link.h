// The daemon's hold on its bus: opens it, knows what state it is in, and opens it again when it fails.
#pragma once

#include "daemon/bus/bus.h"
#include "daemon/loop/link_control.h"
#include "daemon/loop/transmit_window.h"
#include "dcf/plan.h"

namespace cm {

class BusListener {
 public:
  virtual ~BusListener() = default;

  virtual void bus_opened(const Bus& bus, const LinkInfo& link) = 0;
  // What is wrong with the interface's set-up, unless it was just the same the last time.
  virtual void bus_warning(const std::string& warning) = 0;
  virtual void bus_closing() = 0;
  // Once for each change of state or cause.
  virtual void bus_changed(BusState state, const std::string& cause, TimePoint now) = 0;
  virtual void frame_received(const Frame& frame, TimePoint now) = 0;
  virtual void error_frame_received(const Frame& /*frame*/, TimePoint /*now*/) {}
  virtual void frames_dropped(std::uint32_t count, TimePoint now) = 0;
};

struct BusCounters {
  std::uint64_t received = 0;
  std::uint64_t sent = 0;
  std::uint64_t dropped = 0;   // by the socket
  std::uint64_t overruns = 0;  // of the controller
};

class BusLink {
 public:
  using Opener = std::function<std::unique_ptr<Bus>()>;
  static constexpr Milliseconds reopen_interval{250};
  static constexpr Milliseconds restart_interval{1000};
  static constexpr std::size_t most_batches = 128;  // of one drain: more than the socket holds

  BusLink(BusPlan plan, Opener open, LinkControl& control, BusListener& listener);
  void change_plan(const BusPlan& plan);  // for the same interface

  // Hands over what has arrived. False if it had to stop before the end.
  // `time` is asked once a batch, as that is a system call on some machines. It is asked after the read: with
  // a pause between the two, an earlier time would make a fresh heartbeat count as an old one.
  bool drain(const std::function<TimePoint()>& time);
  // The same for one batch.
  bool take_batch(const std::function<TimePoint()>& time);
  // Does what is due. Drain first, as an echo may have come.
  void maintain(TimePoint now);
  // False if the frame has to wait; offer the most urgent one again after any later turn.
  bool send(const Frame& frame, TimePoint now);
  std::optional<TimePoint> next_deadline() const;
  // A frame was refused, and the socket will turn writable.
  bool awaits_room() const { return refused_ && bus_ && bus_->signals_room(); }

  bool sending() const { return refused_ || !window_.empty(); }  // a frame waits for room or for its echo
  bool flushed() const;  // every frame has left, as far as can be known
  BusState state() const { return state_.value_or(BusState::down); }
  const std::string& cause() const { return cause_; }
  unsigned bitrate() const { return link_.bitrate != 0 ? link_.bitrate : plan_.bitrate; }  // 0 if unknown
  // For how long nothing may leave. On a slow bus, others may hold the wire for seconds.
  Duration patience() const;
  const BusCounters& counters() const { return counters_; }

 private:
  void open(TimePoint now);
  void close(const BusError& error, TimePoint now);
  void drop_socket();
  bool may_restart() const { return plan_.restart && control_.permitted(); }
  void restart();
  void restart_to_recover(TimePoint now);
  void warn_of(const LinkInfo& link);
  std::string cause_of(BusState state) const;
  void take(const Reception& reception, TimePoint now);
  void take_error_frame(const Frame& frame, TimePoint now);
  void set_controller(BusState state, TimePoint now);
  bool offer(const Frame& frame, TimePoint now);
  void note_progress(TimePoint now);
  std::optional<TimePoint> next_check() const;
  void check(TimePoint now);
  void update_state(TimePoint now);
  void report(BusState state, std::string cause, TimePoint now);

  BusPlan plan_;
  Opener open_;
  LinkControl& control_;
  BusListener& listener_;
  std::unique_ptr<Bus> bus_;
  LinkInfo link_;  // as it was found
  std::vector<std::string> warnings_;
  TransmitWindow window_;
  BusState controller_ = BusState::active;
  unsigned failed_checks_ = 0;  // in a row, each of which found that nothing had left
  std::optional<TimePoint> last_check_;
  std::optional<TimePoint> refused_;
  std::optional<BusState> state_;
  std::string cause_;
  BusCounters counters_;

  bool restarting_ = false;
  TimePoint next_restart_;
  bool left_down_ = false;  // by a restart that failed
  bool rate_was_set_ = false;
  bool on_probation_ = false;  // restarted after a fault, which counts as over only once a frame has left
};

}  // namespace cm
