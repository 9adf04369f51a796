#include "master/network/network_context.h"

namespace cm {

NodeId NetworkContext::peer_of(PdoKind kind, const Pdo& pdo) const {
  const ObjectAddress record = objects::companion(communication_record(kind, pdo.number()));
  if (const NodeId stated{dictionary.number(record.at(objects::pdo::peer))}; stated.valid()) return stated;
  const std::uint16_t can_id = pdo.cob_id().can_id();
  const NodeId node = can_ids::node_of(can_id);
  if (!node.valid() || !settings(node).assigned()) return {};
  for (unsigned number = 1; number <= 4; ++number) {
    if (can_id == (kind == PdoKind::receive ? can_ids::tpdo(number, node) : can_ids::rpdo(number, node)))
      return node;
  }
  return {};
}

void NetworkContext::send_nmt(NmtCommand command, NodeId node) const {
  const Frame frame = nmt_frame(command, node);
  queue.withdraw_command(frame);
  queue.send(Lane::command, frame);
}

}  // namespace cm
