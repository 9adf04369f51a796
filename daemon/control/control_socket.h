// The listening socket of an instance, and the lock that makes its name this daemon's.
#pragma once

#include <string>

#include "daemon/bus/file_descriptor.h"

namespace cm {

class ControlSocket {
 public:
  // Replaces the socket of a daemon that died. Throws std::runtime_error, as when that name is running.
  ControlSocket(const std::string& folder, const std::string& name);
  ~ControlSocket();

  int fd() const { return socket_.get(); }
  const std::string& path() const { return path_; }

 private:
  std::string path_;
  FileDescriptor lock_;
  FileDescriptor socket_;
};

}  // namespace cm
