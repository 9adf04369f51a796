#include "daemon/bus/netlink.h"

#include <libmnl/libmnl.h>
#include <linux/can/netlink.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>
// Only after the C library's headers of the same name, or they clash.
#include <linux/if.h>

#include <cerrno>
#include <cstring>

namespace cm {
namespace {

BusState from_controller_state(std::uint32_t state) {
  switch (state) {
    case CAN_STATE_ERROR_WARNING: return BusState::warning;
    case CAN_STATE_ERROR_PASSIVE: return BusState::passive;
    case CAN_STATE_BUS_OFF: return BusState::bus_off;
    default: return BusState::active;
  }
}

int read_can_attribute(const nlattr* attribute, void* result) {
  auto& link = static_cast<NetworkInterface*>(result)->link;
  if (mnl_attr_get_payload_len(attribute) < sizeof(std::uint32_t)) return MNL_CB_OK;
  const auto first_word = mnl_attr_get_u32(attribute);
  switch (mnl_attr_get_type(attribute)) {
    case IFLA_CAN_BITTIMING: link.bitrate = first_word; break;
    case IFLA_CAN_STATE: link.state = from_controller_state(first_word); break;
    case IFLA_CAN_RESTART_MS: link.restart_ms = first_word; break;
    default: break;
  }
  return MNL_CB_OK;
}

// The kind comes first, and the data of any other kind than "can" has other attributes.
int read_kind_attribute(const nlattr* attribute, void* result) {
  switch (mnl_attr_get_type(attribute)) {
    case IFLA_INFO_KIND:
      return std::string_view{mnl_attr_get_str(attribute)} == "can" ? MNL_CB_OK : MNL_CB_STOP;
    case IFLA_INFO_DATA: return mnl_attr_parse_nested(attribute, read_can_attribute, result);
    default: return MNL_CB_OK;
  }
}

int read_link_attribute(const nlattr* attribute, void* result) {
  const auto type = mnl_attr_get_type(attribute);
  if (type == IFLA_QDISC)
    static_cast<NetworkInterface*>(result)->link.queueing_discipline = mnl_attr_get_str(attribute);
  if (type == IFLA_LINKINFO) mnl_attr_parse_nested(attribute, read_kind_attribute, result);
  return MNL_CB_OK;
}

int read_link_message(const nlmsghdr* message, void* result) {
  const auto& header = *static_cast<const ifinfomsg*>(mnl_nlmsg_get_payload(message));
  auto& interface = *static_cast<NetworkInterface*>(result);
  interface.hardware_type = header.ifi_type;
  interface.up = (header.ifi_flags & IFF_UP) != 0;
  interface.echoes = (header.ifi_flags & IFF_ECHO) != 0;
  return mnl_attr_parse(message, sizeof header, read_link_attribute, result);
}

}  // namespace

NetworkInterface describe_interface(unsigned index) {
  const auto require = [](bool success) {
    if (!success)
      throw BusError{std::string{"cannot ask the kernel about the interface: "} + std::strerror(errno)};
  };
  const std::unique_ptr<mnl_socket, decltype(&mnl_socket_close)> socket{
      mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK), mnl_socket_close};
  require(socket != nullptr);

  alignas(nlmsghdr) std::array<char, 8192> buffer{};
  auto* request = mnl_nlmsg_put_header(buffer.data());
  request->nlmsg_type = RTM_GETLINK;
  request->nlmsg_flags = NLM_F_REQUEST;
  auto* header = static_cast<ifinfomsg*>(mnl_nlmsg_put_extra_header(request, sizeof(ifinfomsg)));
  header->ifi_index = static_cast<int>(index);
  require(mnl_socket_sendto(socket.get(), request, request->nlmsg_len) >= 0);

  // The kernel has answered by the time that the request is sent.
  const auto size = mnl_socket_recvfrom(socket.get(), buffer.data(), buffer.size());
  require(size >= 0);
  NetworkInterface interface;
  require(mnl_cb_run(buffer.data(), static_cast<std::size_t>(size), 0, 0, read_link_message, &interface) >=
          0);
  return interface;
}

}  // namespace cm
