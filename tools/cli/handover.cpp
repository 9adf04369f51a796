#include <fmt/core.h>

#include "daemon/client/control_client.h"
#include "tools/cli/command.h"
#include "tools/cli/node_list.h"

namespace cm::cli {
namespace {

Exit run_handover(const Arguments& arguments) {
  ControlClient client{arguments.instance};
  const auto answer = client.call({{"command", "handover"}});
  client.wait_for_hang_up();
  fmt::print("The daemon has left. Nodes that run on for the next one: {}\n", node_list(answer.at("nodes")));
  return Exit::done;
}

const Registration handover_command{{
    .name = "handover",
    .summary = "End the daemon, and leave keep_alive nodes running for the next one",
    .examples = {"handover", "-n line1 handover"},
    .run = run_handover,
}};

}  // namespace
}  // namespace cm::cli
