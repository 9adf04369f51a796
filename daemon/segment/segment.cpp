#include "daemon/segment/segment.h"

#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <climits>

#include "daemon/segment/mailboxes.h"
#include "daemon/segment/publisher.h"

namespace cm {
namespace {

// The daemon promises its next turn, and counts as paused once that is `grace` overdue. Where the master has
// a timer of its own, as for its heartbeat, the promise costs no wake-up.
constexpr Milliseconds grace{500};
constexpr Milliseconds idle_with_controller{250};
constexpr Milliseconds idle_alone{750};
constexpr Milliseconds audit_period{500};

// Differs from what any earlier daemon chose, for all practical purposes.
std::uint32_t number_from_the_clock() {
  return static_cast<std::uint32_t>(std::chrono::system_clock::now().time_since_epoch().count());
}

}  // namespace

struct Segment::Parts {
  explicit Parts(const Plan& plan)
      : files(plan.name),
        layout(plan, files, number_from_the_clock()),
        mapping(files, layout.segment_bytes()),
        publisher(plan, layout, mapping, number_from_the_clock()),
        controller(plan, files, mapping, publisher.run(), publisher.inherited_expiry()),
        mailboxes(std::make_shared<Mailboxes>(mapping, publisher.run().start)),
        life(cm_load(&mapping.header().life)) {}

  std::uint32_t controller_activity() const;
  void empty_bell();
  void repair(TimePoint now);
  bool show_life(const Master& master, TimePoint now);
  void wake_waiters() const;

  SegmentFiles files;
  Layout layout;
  SegmentMapping mapping;
  Publisher publisher;
  Controller controller;
  std::shared_ptr<Mailboxes> mailboxes;
  std::uint32_t life;
  TimePoint alive_until;
  TimePoint next_audit;
  std::optional<std::uint32_t> rung_at;  // the controller's activity, while the bell waits to be emptied
};

// Moves with each commit and request.
std::uint32_t Segment::Parts::controller_activity() const {
  std::uint32_t sum = cm_newest(mapping.channel(CM_COMMITS));
  for (unsigned box = 0; box < CANMASTER_MAX_JOBS; ++box) sum += cm_newest(mapping.channel(CM_REQUESTS, box));
  return sum;
}

// At the end of the turn, so that the frames do not wait for it. A ring that came meanwhile is put back.
void Segment::Parts::empty_bell() {
  const auto seen = std::exchange(rung_at, std::nullopt);
  if (!seen) return;
  files.empty_bell();
  if (controller_activity() != *seen) files.ring_bell();
}

// Only on turns that are made anyway.
void Segment::Parts::repair(TimePoint now) {
  if (now < next_audit && cm_load(&mapping.header().description.magic) == CM_MAGIC) return;
  next_audit = now + audit_period;
  if (!layout.header_intact(mapping) || !layout.table_intact(mapping)) layout.write(mapping);
  if (!publisher.intact()) publisher.publish_all_next_time();
  mailboxes->answer_damaged();
}

// True if PLCs may have thought the daemon gone.
bool Segment::Parts::show_life(const Master& master, TimePoint now) {
  const bool overdue = now >= alive_until;
  const TimePoint latest = now + (controller.seated() ? idle_with_controller : idle_alone);
  alive_until = std::clamp(master.next_deadline().value_or(latest), now, latest) + grace;

  cm_header& header = mapping.header();
  const auto until = std::chrono::duration_cast<Milliseconds>(alive_until.time_since_epoch());
  cm_store(&header.alive_until, static_cast<std::uint32_t>(until.count()));
  cm_store(&header.life, ++life);
  cm_store(&header.daemon, mapping.thread_id());
  return overdue;
}

// Adding 1 clears the bit and changes the word, so that a PLC about to sleep on it does not. A waiter that
// was killed costs one needless call.
void Segment::Parts::wake_waiters() const {
  std::atomic_ref<std::uint32_t> waiters{mapping.header().waiters};
  std::atomic_thread_fence(std::memory_order_seq_cst);
  if ((waiters.load() & 1U) == 0) return;
  waiters.fetch_add(1);
  syscall(SYS_futex, &mapping.header().waiters, FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0);
}

Segment::Segment(const Plan& plan) : parts_(std::make_unique<Parts>(plan)) {
  cm_store(&parts_->mapping.header().daemon, 0);
  parts_->layout.write(parts_->mapping);
}

Segment::~Segment() {
  if (parts_->controller.granted() != 0) parts_->files.keep();
  cm_store(&parts_->mapping.header().daemon, 0);
  parts_->wake_waiters();
}

std::array<int, 2> Segment::descriptors() const { return {parts_->files.bell(), parts_->files.seat_watch()}; }

void Segment::on_readable(int descriptor) {
  if (descriptor == parts_->files.bell()) {
    parts_->rung_at = parts_->controller_activity();
  } else {
    parts_->files.clear_seat_watch();
    parts_->controller.seat_stirred();
  }
}

void Segment::collect(Master& master, TimePoint now) {
  parts_->controller.collect(master, now);
  parts_->mailboxes->collect(master, parts_->controller, now);
}

void Segment::publish(const Master& master, TimePoint now) {
  parts_->empty_bell();
  parts_->repair(now);
  parts_->controller.note_watchdog(master);
  const bool new_inputs = parts_->publisher.publish(master, parts_->controller);
  const bool back_again = parts_->show_life(master, now);
  if (new_inputs || back_again) parts_->wake_waiters();
}

void Segment::record(const Event& event, std::chrono::system_clock::time_point time) {
  if (event.for_plc) parts_->publisher.publish_event(event, time);
}

TimePoint Segment::next_deadline() const {
  const TimePoint renewal = parts_->alive_until - grace / 2;
  return std::min(renewal, parts_->controller.next_look().value_or(renewal));
}

}  // namespace cm
