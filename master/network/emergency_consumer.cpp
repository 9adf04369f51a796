#include "master/network/emergency_consumer.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "master/network/emergency_text.h"

namespace cm {
namespace {

// A node gets a burst of 64 events, then ten a second. The same emergency again is told once a second.
constexpr Duration event_cost = std::chrono::milliseconds{100};
constexpr Duration longest_debt = 64 * event_cost;
constexpr Duration summary_time = std::chrono::seconds{1};

}  // namespace

void EmergencyConsumer::receive(NodeId node, const Frame& frame, const Identity& identity) {
  auto& slot = logs_[node.value];
  if (!slot)
    slot = std::make_unique<Log>(network_.scheduler, [this, node] { report(node, *logs_[node.value]); });
  Log& log = *slot;
  const TimePoint now = network_.scheduler.now();
  EmergencyRecord record{emergency_in(frame), frame.length, {}, now, now};

  const bool repeat = !log.records.empty() && log.records.back().emergency == record.emergency &&
                      log.records.back().length == record.length;
  if (repeat) {
    log.records.back().last = now;
    ++log.records.back().count;
  } else {
    record.text =
        describe_emergency(record.emergency, record.length, network_.plan.find_node(node), identity);
    if (log.records.size() == history_length) log.records.pop_front();
    log.records.push_back(std::move(record));
  }
  ++log.unreported;
  if (log.paid_until < now + longest_debt && (!repeat || now - log.last_report >= summary_time))
    return report(node, log);
  if (!log.summary.running()) log.summary.start(summary_time);
}

void EmergencyConsumer::report(NodeId node, Log& log) {
  const TimePoint now = network_.scheduler.now();
  log.summary.stop();
  log.last_report = now;
  log.paid_until = std::max(log.paid_until, now) + event_cost;
  const EmergencyRecord& record = log.records.back();
  const std::uint32_t count = std::exchange(log.unreported, 0);
  network_.reporter.report(
      {.kind = EventKind::emcy,
       .node = node,
       .message =
           count > 1 ? fmt::format("{} (the last of {} emergencies)", record.text, count) : record.text,
       .emergency = record.length >= 2 ? std::optional{record.emergency} : std::nullopt});
}

std::vector<EmergencyRecord> EmergencyConsumer::history(NodeId node) const {
  const auto& log = logs_[node.value];
  return log ? std::vector<EmergencyRecord>{log->records.begin(), log->records.end()}
             : std::vector<EmergencyRecord>{};
}

}  // namespace cm
