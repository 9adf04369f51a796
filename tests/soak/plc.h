// A PLC that reads, thinks and commits, with new outputs all the time, also in STOP.
#pragma once

#include "tests/soak/host.h"

namespace cm::soak {

class Plc {
 public:
  Plc(const Machine& machine, Field& field, Host& host, Dice& dice);

  // What makes no sense at the moment does nothing.
  void open();
  void end(Record::Kind how);
  void set_run(bool run);
  void set_hung(bool hung);
  // Does what a person would, for it to run: starts it anew if it is gone or its layout has moved, and asks
  // for RUN if it is in STOP.
  void revive();
  void change_outputs(unsigned percent);

  std::uint64_t output(const Point& point) const { return record_.commit.values[point.key]; }

  bool steady = false;  // it keeps its outputs as they are

 private:
  void step();

  const Machine& machine_;
  Field& field_;
  Host& host_;
  Dice& dice_;
  Timer next_step_;
  Record record_;
  bool open_ = false;
  bool hung_ = false;
  bool has_read_ = false;
};

}  // namespace cm::soak
