// What the daemon shows: status, inputs, outputs in force and events. It works from its own copies, and reads
// the segment only to go on where an earlier daemon stopped and to find damage.
#pragma once

#include "daemon/segment/controller.h"
#include "daemon/segment/layout.h"

namespace cm {

class Publisher {
 public:
  Publisher(const Plan& plan, const Layout& layout, const SegmentMapping& mapping,
            std::uint32_t fresh_number);

  DaemonRun run() const { return {status_.payload.start, status_.payload.layout, earlier_losses_}; }
  ControllerEpoch inherited_expiry() const {
    return {status_.payload.expired_session, status_.payload.expired_epoch};
  }

  // Publishes what has changed. True if the inputs were among it.
  bool publish(const Master& master, const Controller& controller);
  void publish_event(const Event& event, std::chrono::system_clock::time_point time);

  bool intact();
  void publish_all_next_time();

 private:
  template <typename Payload>
  struct Stream {
    explicit Stream(cm_channel where) : channel(where), number(cm_newest(where)) {}
    void publish(std::size_t bytes) { cm_publish(channel, ++number, &payload, bytes); }

    cm_channel channel;
    std::uint32_t number;
    Payload payload{};
  };

  void inherit_losses();
  void publish_status(const MasterStatus& master, const Controller& controller);
  void publish_inputs(const Inputs& inputs);
  void publish_outputs(ByteView outputs);

  Stream<cm_status> status_;
  Stream<cm_inputs> inputs_;
  Stream<cm_outputs> outputs_;
  Stream<cm_event> events_;
  cm_inputs scratch_{};

  std::uint32_t earlier_losses_ = 0;
  std::array<canmaster_node, CM_NODES> earlier_nodes_{};
  bool all_due_ = true;
  std::uint64_t inputs_revision_ = 0;
  std::uint64_t nodes_revision_ = 0;
  std::uint64_t outputs_revision_ = 0;
};

}  // namespace cm
