#include "daemon/loop/link_warnings.h"

#include <fmt/core.h>

namespace cm {

bool runs_at_another_rate(const BusPlan& plan, const LinkInfo& link) {
  // A controller's clock may only come near the rate that was asked for.
  const auto difference = std::max(link.bitrate, plan.bitrate) - std::min(link.bitrate, plan.bitrate);
  return link.bitrate != 0 && plan.bitrate != 0 && difference > plan.bitrate / 200;
}

std::vector<std::string> link_warnings(const BusPlan& plan, const LinkInfo& link, bool restarts) {
  std::vector<std::string> warnings;
  if (runs_at_another_rate(plan, link)) {
    warnings.push_back(fmt::format(
        "{0} runs at {1} bit/s, but the network file says {2}; correct the file, or take {0} down and run "
        "`ip link set {0} up type can bitrate {2}`",
        plan.interface, link.bitrate, plan.bitrate));
  }
  if (link.restart_ms == 0U && !restarts) {
    warnings.push_back(
        fmt::format("{0} will not return from bus-off by itself; take it down and run `ip link set {0} up "
                    "type can restart-ms 100`",
                    plan.interface));
  }
  const auto& discipline = link.queueing_discipline;
  if (discipline.find("codel") != std::string::npos || discipline.starts_with("fq") || discipline == "cake") {
    warnings.push_back(
        fmt::format("the queueing discipline of {0}, {1}, drops frames without a word; run `tc qdisc replace "
                    "dev {0} root pfifo_fast`",
                    plan.interface, discipline));
  }
  return warnings;
}

}  // namespace cm
