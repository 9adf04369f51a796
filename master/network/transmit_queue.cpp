#include "master/network/transmit_queue.h"

#include <algorithm>
#include <bit>

#include "master/network/traffic_meter.h"

namespace cm {
namespace {

constexpr bool keeps_newest(Lane lane) {
  return lane != Lane::command && lane != Lane::emergency && lane != Lane::service;
}

// The command lane holds substitutes for every PDO and several commands for every node.
constexpr std::size_t line_length(Lane lane) { return lane == Lane::command ? 2048 : 128; }

}  // namespace

void TransmitQueue::Sweep::insert(std::uint16_t can_id) {
  words_[can_id / 64] |= std::uint64_t{1} << can_id % 64;
  used_words_ |= std::uint64_t{1} << can_id / 64;
}

void TransmitQueue::Sweep::erase(std::uint16_t can_id) {
  if ((words_[can_id / 64] &= ~(std::uint64_t{1} << can_id % 64)) == 0)
    used_words_ &= ~(std::uint64_t{1} << can_id / 64);
  if (empty()) cursor_ = 0;
}

std::optional<std::uint16_t> TransmitQueue::Sweep::first_from(unsigned can_id) const {
  if (can_id >= can_ids::count) return std::nullopt;
  unsigned word = can_id / 64;
  std::uint64_t bits = words_[word] & ~low_bits(can_id % 64);
  if (bits == 0) {
    const std::uint64_t later_words = used_words_ & ~low_bits(word + 1);
    if (later_words == 0) return std::nullopt;
    word = std::countr_zero(later_words);
    bits = words_[word];
  }
  return 64 * word + std::countr_zero(bits);
}

std::uint16_t TransmitQueue::Sweep::next() const {
  const auto ahead = first_from(cursor_);
  return ahead ? *ahead : *first_from(0);
}

bool TransmitQueue::Sweep::served(std::uint16_t can_id) {
  cursor_ = can_id + 1;
  erase(can_id);
  return !first_from(cursor_);
}

void TransmitQueue::send(Lane lane, const Frame& frame) {
  const std::uint16_t can_id = frame.can_id();
  if (!keeps_newest(lane)) {
    // An older value must not follow this one.
    if (lane == Lane::command && lane_of_[can_id] > Lane::command) withdraw(can_id);
    if (line(lane).size() == line_length(lane)) line(lane).pop_front();
    return line(lane).push_back(frame);
  }
  // A frame that waits in a more urgent lane keeps that place.
  if (const auto waits_in = lane_of_[can_id]) {
    lane = std::min(lane, *waits_in);
    if (lane != *waits_in) sweep(*waits_in).erase(can_id);
  }
  newest_[can_id] = frame;
  lane_of_[can_id] = lane;
  sweep(lane).insert(can_id);
  meter_.queued(can_id);
}

void TransmitQueue::withdraw(std::uint16_t can_id) {
  if (lane_of_[can_id]) sweep(*lane_of_[can_id]).erase(can_id);
  lane_of_[can_id].reset();
  meter_.withdrawn(can_id);
}

bool TransmitQueue::withdraw_command(const Frame& command) {
  return std::erase(line(Lane::command), command) > 0;
}

void TransmitQueue::clear() {
  for (std::uint16_t can_id = 0; can_id < can_ids::count; ++can_id) withdraw(can_id);
  for (auto& frames : lines_) frames.clear();
}

bool TransmitQueue::busy() const {
  return sdo_.aborts_waiting() || !std::ranges::all_of(sweeps_, &Sweep::empty) ||
         std::ranges::any_of(lines_, [](const auto& frames) { return !frames.empty(); });
}

bool TransmitQueue::substitutes_wait() const {
  return std::ranges::any_of(lines_[static_cast<std::size_t>(Lane::command)], [](const Frame& frame) {
    return frame.id != can_ids::sync && !can_ids::restricted(frame.can_id());
  });
}

std::optional<Frame> TransmitQueue::offer(Lane lane) {
  offered_lane_ = lane;
  if (!keeps_newest(lane)) return line(lane).empty() ? std::nullopt : std::optional{line(lane).front()};
  if (sweep(lane).empty()) return std::nullopt;
  offered_id_ = sweep(lane).next();
  return newest_[offered_id_];
}

std::optional<Frame> TransmitQueue::offer_service() {
  // So many replies are a block that the master's own server sends.
  constexpr std::size_t most_unpaced_replies = 4;
  if (line(Lane::service).size() <= most_unpaced_replies || sdo_.block_pacer().may_send()) {
    if (auto reply = offer(Lane::service)) return reply;
  }
  offered_lane_.reset();
  return sdo_.next_frame();
}

std::optional<Frame> TransmitQueue::next_frame() {
  offered_ = most_urgent();
  return offered_;
}

std::optional<Frame> TransmitQueue::most_urgent() {
  for (const Lane lane :
       {Lane::sync, Lane::command, Lane::error_control, Lane::urgent_pdo, Lane::emergency}) {
    if (auto frame = offer(lane)) return frame;
  }
  if (service_turn_ || sweep(Lane::pdo).empty()) {
    if (auto frame = offer_service()) return frame;
    service_turn_ = false;
  }
  return offer(Lane::pdo);
}

void TransmitQueue::frame_sent(TimePoint now) {
  if (offered_) sdo_.block_pacer().book(*offered_);
  if (offered_lane_ == Lane::service) sdo_.block_pacer().sent();
  if (!offered_lane_ || offered_lane_ == Lane::service) service_turn_ = false;
  if (!offered_lane_) return sdo_.frame_sent();
  if (!keeps_newest(*offered_lane_)) return line(*offered_lane_).pop_front();
  lane_of_[offered_id_].reset();
  meter_.sent(offered_id_, *offered_lane_, now);
  if (sweep(*offered_lane_).served(offered_id_) && offered_lane_ == Lane::pdo) service_turn_ = true;
}

}  // namespace cm
