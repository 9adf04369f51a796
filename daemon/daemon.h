// Runs a network: the master between its bus, its process image and its control socket.
#pragma once

#include "daemon/control/control_server.h"
#include "daemon/control/control_socket.h"
#include "daemon/control/requests.h"
#include "daemon/segment/segment.h"
#include "daemon/service/service_manager.h"

namespace cm {

class Daemon final : private BusListener {
 public:
  // Throws std::runtime_error if the control socket or the segment cannot be had. The bus may be absent.
  Daemon(Plan plan, Log& log);

  // Until SIGTERM or SIGINT, and then until the nodes have their substitutes.
  void run();

 private:
  bool turn();
  TimePoint catch_up();
  TimePoint look_at_controller();
  bool send_frames(TimePoint looked);
  bool serve_clients();
  void sleep();
  bool may_leave();
  void record(const Event& event);

  void bus_opened(const Bus& bus, const LinkInfo& link) override;
  void bus_closing() override;
  void bus_changed(BusState state, const std::string& cause, TimePoint now) override;
  void frame_received(const Frame& frame) override;
  void frames_dropped(std::uint32_t count, TimePoint now) override;

  Log& log_;
  EventLoop loop_;
  StopSignals stop_signals_{loop_};
  Alarm alarm_{loop_};
  ControlSocket socket_;
  Segment segment_;
  std::array<Watch, 2> segment_watches_;
  EventHistory history_;
  Master master_;
  BusLink bus_;
  std::optional<Watch> bus_watch_;
  Requests requests_{master_, bus_, history_, log_};
  ControlServer server_;
  ServiceManager service_manager_{master_.plan().name};
  std::optional<TimePoint> leave_by_;
};

}  // namespace cm
