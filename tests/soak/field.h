// The wire and the devices on it, with what can go wrong there. It also judges each NMT start, as only the
// devices know whether they are configured.
#pragma once

#include <list>

#include "tests/soak/machine.h"
#include "tests/soak/story.h"
#include "tools/sim/network.h"

namespace cm::soak {

// Of each hundred frames.
struct Noise {
  unsigned lost = 0;
  unsigned doubled = 0;
  unsigned late = 0;
  unsigned cut_short = 0;
};

class Field {
 public:
  struct Device {
    sim::Node* node = nullptr;
    std::map<ObjectAddress, Bytes> configuration;
    bool refuses_parameter = false;
    bool boot_up_under_way = false;  // so the master cannot know yet that it has restarted
    bool boot_up_was_late = false;   // so that replies to a start may have overtaken it
    bool last_told_to_start = false;
  };

  Field(const Machine& machine, const Plan& plan, Dice& dice, Story& story);

  sim::Wire& wire() { return wire_; }
  TimePoint now() const { return wire_.now(); }
  void tell(std::string text) { story_.tell(now(), std::move(text)); }
  void tell(const char* fate, const Frame& frame) { story_.tell(now(), fate, frame); }
  void after(Duration delay, std::function<void()> action);
  Device& device(NodeId id) { return devices_.at(id); }

  void expect_configuration(const Plan& plan);
  bool configured(NodeId id) const;
  // Throws Violation.
  void master_sent(const Frame& frame);

  Noise noise;

 private:
  void equip(Device& device);
  sim::Fate fate_of(const Frame& frame);

  const Machine& machine_;
  Dice& dice_;
  Story& story_;
  sim::Wire wire_;
  std::unique_ptr<sim::Network> network_;
  std::map<NodeId, Device> devices_;
  std::list<Timer> actions_;
};

}  // namespace cm::soak
