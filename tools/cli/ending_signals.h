// For commands that run until they are told to end.
#pragma once

#include <sys/signalfd.h>

#include <csignal>
#include <cstdlib>
#include <system_error>

#include "daemon/bus/file_descriptor.h"

namespace cm::cli {

// Turns readable at SIGINT, SIGTERM or SIGHUP. Call it before any thread is started.
inline FileDescriptor ending_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  struct sigaction hangup {};
  ::sigaction(SIGHUP, nullptr, &hangup);
  if (hangup.sa_handler != SIG_IGN) sigaddset(&signals, SIGHUP);  // but not under nohup
  ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  FileDescriptor descriptor{::signalfd(-1, &signals, SFD_CLOEXEC)};
  if (!descriptor) throw std::system_error{errno, std::generic_category(), "cannot watch for signals"};
  return descriptor;
}

// For a command with nothing to save, whose threads may be waiting for a paused daemon.
[[noreturn]] inline void end_at_once() { std::_Exit(EXIT_SUCCESS); }

}  // namespace cm::cli
