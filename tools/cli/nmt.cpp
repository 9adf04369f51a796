#include <nlohmann/json.hpp>

#include "daemon/client/control_client.h"
#include "daemon/client/names.h"
#include "tools/cli/command.h"

namespace cm::cli {
namespace {

Exit run_nmt(const Arguments& arguments) {
  const auto& action = arguments.value("ACTION");
  named_nmt_command(action);  // bad usage, whether or not a daemon runs
  ControlClient{arguments.instance}.call(
      {{"command", "nmt"}, {"action", action}, {"node", arguments.value("NODE")}});
  return Exit::done;
}

const Registration nmt_command{{
    .name = "nmt",
    .summary = "Start, stop or reset a node, or all of them",
    .parameters = {{Takes::one, "ACTION", "start, stop, preop, reset or reset-comm"},
                   {Takes::one, "NODE", "Its id or name, or all"}},
    .examples = {"nmt reset drive", "nmt start all"},
    .run = run_nmt,
}};

}  // namespace
}  // namespace cm::cli
