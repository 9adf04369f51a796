#include "master/network/lss_fastscan.h"

#include <algorithm>
#include <utility>

#include "dcf/identifiers.h"

namespace cm {
namespace {

constexpr Duration usual_fastscan_step = std::chrono::milliseconds{20};
// The first call waits long, and shows how slow the devices are.
constexpr Duration least_fastscan_call = std::chrono::milliseconds{250};
constexpr unsigned most_fastscan_failures = 3;

}  // namespace

void LssFastscan::begin(const LssRequest& request, LssCallback done) {
  request_ = request;
  done_ = std::move(done);
  step_time_ = request.timeout > Duration{} ? request.timeout : usual_fastscan_step;
  found_.clear();
  failures_ = 0;
  release_then([this] { call_all(); });
}

void LssFastscan::release_then(std::function<void()> next) {
  selected_.clear();
  const Frame release = lss::request(lss::Command::switch_all, 0);
  exchange_.ask({{release, release}}, [next = std::move(next)](const auto&) { next(); });
}

void LssFastscan::step(const Frame& request, std::function<void(bool)> answered) {
  exchange_.ask(
      {.frames = {request}, .reply = lss::Command::identified, .timeout = step_time_, .waits_out = true},
      [answered = std::move(answered)](const auto& replies) { answered(!replies.values.empty()); });
}

void LssFastscan::call_all(bool second_call) {
  exchange_.ask({.frames = {lss::fastscan_request(0, lss::fastscan_restart, 0, 0)},
                 .reply = lss::Command::identified,
                 .timeout = std::max(step_time_, least_fastscan_call),
                 .waits_out = true},
                [this, second_call](const LssExchange::Replies& replies) {
                  if (replies.values.empty()) return second_call ? finish(LssOutcome::done) : call_all(true);
                  step_time_ = std::max(step_time_, 2 * replies.slowest);
                  scan_part(0);
                });
}

void LssFastscan::scan_part(unsigned part) {
  address_.at(part) = is_known(part) ? request_.address.at(part) : 0;
  is_known(part) ? confirm_part(part) : test_bit(part, 31);
}

void LssFastscan::test_bit(unsigned part, unsigned bit) {
  step(lss::fastscan_request(address_.at(part), bit, part, part), [this, part, bit](bool is_zero) {
    if (!is_zero) address_.at(part) |= 1U << bit;
    bit == 0 ? confirm_part(part) : test_bit(part, bit - 1);
  });
}

void LssFastscan::confirm_part(unsigned part, bool second_call) {
  const bool last = part == lss::serial_part;
  step(lss::fastscan_request(address_.at(part), 0, part, last ? 0 : part + 1), [=, this](bool confirmed) {
    if (confirmed) return last ? found_one() : scan_part(part + 1);
    if (!is_known(part)) return try_again();
    second_call ? finish(LssOutcome::done) : confirm_part(part, true);
  });
}

void LssFastscan::found_one() {
  if (std::ranges::count(selected_, address_) > 0) {
    return finish(LssOutcome::several,
                  "a device goes on answering the scan once it is found, and hides any others");
  }
  selected_.push_back(address_);
  if (std::ranges::count(found_, address_) == 0) found_.push_back(address_);
  const bool enough = request_.service == LssService::fastscan || found_.size() == NodeId::highest;
  enough ? finish(LssOutcome::done) : call_all();
}

void LssFastscan::try_again() {
  if (++failures_ == most_fastscan_failures) {
    return finish(LssOutcome::no_answer,
                  "a device answers the scan, but never confirms its address; it may need a longer timeout");
  }
  step_time_ *= 2;
  release_then([this] { call_all(); });
}

void LssFastscan::finish(LssOutcome outcome, std::string message) {
  LssResult result{outcome, std::move(message), 0, found_};
  if (request_.service == LssService::fastscan && result.ok()) {
    if (found_.empty()) result = {LssOutcome::no_answer, "no device without a node id answers"};
    return std::exchange(done_, {})(result);
  }
  release_then([this, result] { std::exchange(done_, {})(result); });
}

}  // namespace cm
