// Carries out the commands of CiA 309-3, a line each.
#pragma once

#include "tools/commission/gateway_text.h"
#include "tools/commission/link.h"

namespace cm::commission {

// Its settings outlast a connection, as cocomm makes a new one each time that it is called.
class Gateway {
 public:
  // A link that has thrown is not used again: `connect` is asked for another.
  explicit Gateway(std::function<std::shared_ptr<Link>()> connect) : connect_(std::move(connect)) {}

  // The whole response, with its CR LF. Every line gets one, as cocomm waits for it.
  std::string execute(std::string_view line);

 private:
  // What follows "ERROR:".
  enum class Error : std::uint16_t {
    not_supported = 100,
    syntax = 101,
    state = 102,
    timeout = 103,
    no_default_node = 105,
    unsupported_node = 107,
    lss_maker = 501,
    lss_node_id = 502,
    lss_bitrate = 503,
    lss_store = 504,
    lss_medium = 505,
  };
  struct Failure : std::runtime_error {
    Failure(Error code, const std::string& why);
    explicit Failure(const SdoResult& result);
  };

  // Each gives what follows the sequence number.
  std::string run(GatewayWords& words);
  std::string read(NodeId node, GatewayWords& words);
  std::string write(NodeId node, GatewayWords& words);
  std::string set(GatewayWords& words);
  std::optional<std::string> run_lss(const std::string& command, GatewayWords& words);
  std::string inquire_address(GatewayWords& words);
  std::string number_all_nodes(GatewayWords& words);

  SdoRequest sdo_request(NodeId node, GatewayWords& words) const;
  Bytes transfer(SdoRequest request);
  LssResult ask_lss(const LssRequest& request);
  static LssResult checked(const LssRequest& request, LssResult result);
  Link& link();

  std::function<std::shared_ptr<Link>()> connect_;
  std::shared_ptr<Link> link_;
  std::optional<NodeId> default_node_;
  Duration sdo_timeout_{};
  SdoBlocks blocks_ = SdoBlocks::no;
  std::string comments_;  // lines that come before the response
};

}  // namespace cm::commission
