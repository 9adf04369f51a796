// Finds the devices that have no node id, bit by bit of their addresses.
//
// Silence is an answer here, so a lost frame gives a wrong bit. Each part of an address is therefore
// confirmed as a whole, and the scan begins again, more slowly, if that fails.
#pragma once

#include "master/network/lss_exchange.h"
#include "master/network/lss_request.h"

namespace cm {

class LssFastscan {
 public:
  explicit LssFastscan(LssExchange& exchange) : exchange_(exchange) {}

  // For LssService::fastscan and find_all. Thrown away by cancelling the exchange.
  void begin(const LssRequest& request, LssCallback done);

 private:
  void release_then(std::function<void()> next);
  void call_all(bool second_call = false);
  void scan_part(unsigned part);
  void test_bit(unsigned part, unsigned bit);
  void confirm_part(unsigned part, bool second_call = false);
  void found_one();
  void try_again();
  void finish(LssOutcome outcome, std::string message = {});
  void step(const Frame& request, std::function<void(bool)> answered);
  bool is_known(unsigned part) const { return (request_.known_parts >> part & 1) != 0; }

  LssExchange& exchange_;
  LssRequest request_;
  LssCallback done_;
  Duration step_time_{};
  lss::Address address_{};
  std::vector<lss::Address> found_;
  std::vector<lss::Address> selected_;  // those of them that take no part in the scan now
  unsigned failures_ = 0;
};

}  // namespace cm
