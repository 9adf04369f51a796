#include "tests/soak/plc.h"

#include <utility>

namespace cm::soak {

Plc::Plc(const Machine& machine, Field& field, Host& host, Dice& dice)
    : machine_(machine),
      field_(field),
      host_(host),
      dice_(dice),
      next_step_(field.wire().scheduler(), [this] { step(); }) {
  record_.commit.values.resize(machine.points);
  next_step_.start({});
}

void Plc::open() {
  if (std::exchange(open_, true)) return;
  field_.tell("the PLC opens the image");
  ++record_.session;
  record_.layout = host_.layout();
  has_read_ = hung_ = false;
  record_.commit.run = false;
  ++record_.commit.epoch;
  change_outputs(100);
}

void Plc::end(Record::Kind how) {
  if (!std::exchange(open_, false)) return;
  field_.tell(how == Record::Kind::closed ? "the PLC closes the image" : "the PLC is killed");
  record_.kind = how;
  host_.write(record_);
}

void Plc::set_run(bool run) {
  const bool expired = host_.expired_epoch() == record_.commit.epoch;
  if (!open_ || hung_ || (run == record_.commit.run && !expired)) return;
  field_.tell(run ? "the PLC asks for RUN" : "the PLC asks for STOP");
  record_.commit.run = run;
  ++record_.commit.epoch;
  if (run) return;
  record_.kind = Record::Kind::stop;
  host_.write(record_);
}

void Plc::set_hung(bool hung) {
  if (std::exchange(hung_, hung) != hung) field_.tell(hung ? "the PLC hangs" : "the PLC goes on");
}

void Plc::revive() {
  if (record_.layout != host_.layout()) end(Record::Kind::closed);
  open();
  set_run(true);
}

void Plc::change_outputs(unsigned percent) {
  for (const auto& slave : machine_.slaves) {
    for (const auto& telegram : slave.outputs) {
      if (!dice_.percent(percent)) continue;
      for (const auto& point : telegram.points) {
        const std::uint64_t flipped = (dice_.bits() | 1) & low_bits(point.bits);
        record_.commit.values[point.key] ^= flipped;
      }
    }
  }
}

// Reading and committing take turns, so that anything can happen between them.
void Plc::step() {
  next_step_.start(Milliseconds{12} + dice_.time(Milliseconds{25}));
  if (!open_ || hung_) return;
  if (!std::exchange(has_read_, false)) {
    const auto reading = host_.read();
    if (reading) record_.reading = *reading;
    // While the daemon is held up, the snapshot that it left is read again.
    has_read_ = record_.reading.daemon != 0;
    return;
  }
  if (!steady) change_outputs(20);
  record_.kind = Record::Kind::commit;
  record_.commit.at = field_.now();
  record_.commit.losses_read = record_.reading.node_losses;
  host_.write(record_);
}

}  // namespace cm::soak
