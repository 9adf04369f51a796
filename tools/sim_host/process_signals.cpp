#include "tools/sim_host/process_signals.h"

#include <fcntl.h>
#include <sys/signalfd.h>

#include <csignal>
#include <system_error>

namespace cm::sim {

ProcessSignals::ProcessSignals() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (::fcntl(stream, F_GETFD) < 0) ::open("/dev/null", O_RDWR);
  }
  for (const int ignored : {SIGPIPE, SIGTTIN, SIGTTOU}) std::signal(ignored, SIG_IGN);

  sigset_t ending;
  sigemptyset(&ending);
  sigaddset(&ending, SIGTERM);
  sigaddset(&ending, SIGINT);
  struct sigaction hangup {};
  ::sigaction(SIGHUP, nullptr, &hangup);
  if (hangup.sa_handler != SIG_IGN) sigaddset(&ending, SIGHUP);  // but not under nohup
  ::sigprocmask(SIG_BLOCK, &ending, nullptr);
  signals_ = FileDescriptor{::signalfd(-1, &ending, SFD_NONBLOCK | SFD_CLOEXEC)};
  if (!signals_) throw std::system_error{errno, std::generic_category(), "cannot watch for signals"};
}

void ProcessSignals::prepare(Poller& poller) {
  poller.watch(signals_.get(), POLLIN, [this](unsigned) { asked_to_end_ = true; });
}

}  // namespace cm::sim
