// The daemon around the real master: its loop, its queues, its side of the segment, its deaths and its heirs.
#pragma once

#include <deque>

#include "tests/soak/field.h"
#include "tests/soak/input_oracle.h"
#include "tests/soak/output_oracle.h"

namespace cm::soak {

// What the PLC has read.
struct Reading {
  unsigned daemon = 0;  // counts the starts
  std::uint32_t losses = 0;
  std::vector<std::uint16_t> node_losses;
};

// What the PLC has written. Only the newest is seen.
struct Record {
  enum class Kind : std::uint8_t { commit, stop, closed, died };

  Kind kind = Kind::commit;
  unsigned session = 0;
  unsigned layout = 0;
  Reading reading;
  PlcCommit commit;
};

class Host {
 public:
  Host(Machine& machine, Plan plan, Field& field, Dice& dice);

  // The daemon's life. What makes no sense at the moment does nothing, here and below.
  void start();
  void crash();
  void leave(bool hand_over);
  void set_paused(bool paused);
  bool alive() const { return master_ != nullptr; }
  bool serving() const { return alive() && !paused_ && !leaving_; }

  // The bus.
  void set_bus(BusState state);
  void set_queue_blocked(bool blocked);
  void overrun(unsigned frames) { to_drop_ = frames; }

  // The PLC.
  std::optional<Reading> read() const;
  void write(Record record);
  unsigned layout() const { return layout_; }
  unsigned expired_epoch() const { return expired_epoch_; }

  // A person.
  void nmt(NmtCommand command, NodeId node);
  void force(const Point& point, std::optional<std::uint64_t> value);
  void reload();
  void sdo(SdoRequest request);

  const Master& master() const { return *master_; }
  const OutputOracle& outputs() const { return outputs_; }

 private:
  void arrived(const Frame& frame);
  void turn();
  void collect(const Record& record);
  void controller_left(Departure how);
  void send_frames();
  void observe() { outputs_.observe(*master_, field_.now()); }
  void end();

  Machine& machine_;
  Field& field_;
  Dice& dice_;
  OutputOracle outputs_;
  InputOracle inputs_;
  Plan plan_;
  std::unique_ptr<Master> master_;
  sim::Port port_;
  Timer wake_;

  BusState bus_ = BusState::active;
  std::deque<Frame> inbox_;
  unsigned to_drop_ = 0;
  unsigned dropped_ = 0;
  bool blocked_ = false;
  bool paused_ = false;
  bool leaving_ = false;

  std::optional<Record> record_;
  bool record_is_new_ = false;
  unsigned session_ = 0;  // of the controller that the master knows
  unsigned starts_ = 0;
  unsigned layout_ = 0;
  unsigned expired_epoch_ = 0;
  unsigned inherited_expiry_ = 0;
  unsigned epoch_ = 0;  // of the last commit that a master was given
  bool awaits_commit_ = false;
  Legacy legacy_;
  std::optional<std::uint64_t> legacy_revision_;
};

}  // namespace cm::soak
