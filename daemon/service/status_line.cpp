#include "daemon/service/status_line.h"

#include <fmt/core.h>

namespace cm {

StatusLine make_status_line(const MasterStatus& master, std::span<const NodeSummary> nodes) {
  StatusLine line{.state = master.state, .bus = master.bus, .plc_running = master.plc_running};
  for (std::size_t id = 1; id < nodes.size(); ++id) {
    const auto state = nodes[id].state;
    if (state == NodeState::unassigned) continue;
    ++line.nodes;
    if (state == NodeState::running) {
      ++line.running;
    } else if (line.first_other == 0) {
      line.first_other = static_cast<std::uint8_t>(id);
      line.its_state = state;
    }
  }
  return line;
}

std::string to_string(const StatusLine& line) {
  auto text = fmt::format("{}, bus {}, PLC {}, {} of {} nodes running", to_string(line.state),
                          to_string(line.bus), line.plc_running ? "RUN" : "STOP", line.running, line.nodes);
  if (line.first_other != 0) text += fmt::format("; node {} {}", line.first_other, to_string(line.its_state));
  return text;
}

}  // namespace cm
