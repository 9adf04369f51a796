// When an input may be shown valid, and with which value. Every function may throw Violation.
#pragma once

#include "master/network/master.h"
#include "tests/soak/machine.h"

namespace cm::soak {

class InputOracle {
 public:
  explicit InputOracle(const Machine& machine);

  void received(const Frame& frame, TimePoint now);  // before the master has it
  // Deadlines that the master counts in its own running time begin again.
  void daemon_was_held_up(TimePoint now);
  void daemon_started();
  // At the end of a turn.
  void observe(const Master& master, TimePoint now);

 private:
  struct Input {
    std::vector<std::uint64_t> delivered;  // since the node's start, and not outdated
    std::vector<std::uint64_t> read;       // likewise, by SDO
    TimePoint at;
  };
  struct Node {
    TimePoint life_sign;
    TimePoint counted_from;
    bool runs = false;
    bool restarted = false;  // while it ran, in this turn
  };

  void take_inputs(const Slave& slave, const Frame& frame, TimePoint now);
  void check(const Telegram& telegram, const Slave& slave, const Node& node, const Inputs& shown,
             TimePoint now);

  const Machine& machine_;
  std::vector<Input> inputs_;
  std::vector<Node> nodes_;
  std::optional<std::uint64_t> checked_revision_;
  TimePoint next_deadline_;
};

}  // namespace cm::soak
