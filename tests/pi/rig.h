// A real master and segment, turned by hand, with one scripted node and the library on the other side.
#pragma once

#include <sys/types.h>

#include <deque>
#include <map>

#include "daemon/segment/segment.h"
#include "pi/canmaster.h"
#include "tests/support/catch.h"

namespace cm::test {

using Image = std::array<std::uint8_t, CANMASTER_DEFAULT_IMAGE_BYTES>;

// Node 5, "drive". Inputs on 185: status (u16 at 64), speed (i32 at 68). Outputs on 205: control (u16 at 64),
// target (i32 at 68, substitute 7). Each call gives another instance name.
Plan drive_plan();
Plan drive_plan_with(const std::string& more_rpdos);  // as JSON, each after a comma
inline const std::string substitutes = "205#000007000000";

struct HandleCloser {
  void operator()(canmaster* handle) const { canmaster_close(handle); }
};
using Handle = std::unique_ptr<canmaster, HandleCloser>;

class Rig {
 public:
  explicit Rig(Plan first = drive_plan());
  ~Rig();

  // The daemon. start() boots the node too.
  void start();
  void quit();
  void turn();
  void settle();  // turns until the bus is quiet
  bool woken(Milliseconds within = {}) const;

  // The node.
  void send(std::string_view frame);
  void restart_node();

  // The PLC.
  Handle open(unsigned mode = CANMASTER_CONTROL) const;
  int try_open(unsigned mode = CANMASTER_CONTROL) const;
  Handle running_plc(std::uint8_t control);
  int commit(const Handle& plc, std::uint8_t control);  // and settles
  std::string path(const std::string& kind = "") const {
    return "/dev/shm/canmaster" + kind + "." + plan.name;
  }

  Plan plan;
  std::unique_ptr<Segment> segment;
  std::unique_ptr<Master> master;
  Duration skipped{};  // by which the daemon's clock is ahead
  std::vector<Event> events;
  std::string outputs;  // the last frame on 205
  std::vector<std::string> sent;
  std::map<ObjectAddress, Bytes> objects;  // the node's; it refuses to read others, and takes any write
  bool node_answers = true;

 private:
  TimePoint now() const { return std::chrono::steady_clock::now() + skipped; }
  void answer(const Frame& frame);
  Frame answer_sdo(const Frame& request);

  std::deque<Frame> replies_;
  ObjectAddress transfer_;
  std::size_t uploaded_ = 0;
};

int read_inputs(const Handle& handle);
canmaster_status status_of(const Handle& handle);

// A forked process that is killed at the latest with this object. It must not use Catch.
class Child {
 public:
  // `body` calls `ready` to let the constructor return. Its result is the exit status.
  explicit Child(const std::function<int(const std::function<void()>& ready)>& body);
  ~Child() { kill(); }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  void kill();
  int wait();  // the exit status, or minus the signal

 private:
  pid_t pid_;
};

// The segment as a runtime without the library sees it.
class Mapping {
 public:
  explicit Mapping(const std::string& path);
  ~Mapping();
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;

  volatile std::uint32_t& word(std::size_t offset) const { return words_[offset / 4]; }
  std::size_t size() const { return size_; }

 private:
  std::uint32_t* words_;
  std::size_t size_;
};

}  // namespace cm::test
