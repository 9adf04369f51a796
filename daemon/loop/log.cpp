#include "daemon/loop/log.h"

#include <poll.h>
#include <spdlog/async_logger.h>
#include <spdlog/details/thread_pool.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/base_sink.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <future>
#include <utility>

#include "dcf/text_file.h"

namespace cm {
namespace {

constexpr std::size_t longest_log_text = 2000;

// systemd names the journal's stream, so that a redirected one is not mistaken for it.
bool is_journal(int fd) {
  const char* stream = std::getenv("JOURNAL_STREAM");
  struct stat status {};
  return stream != nullptr && ::fstat(fd, &status) == 0 &&
         stream == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

// Not one of spdlog's stdio sinks: stuck in a write, it would hold a lock that exit() needs.
class DescriptorSink final : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
 public:
  DescriptorSink(int fd, spdlog::details::thread_pool& queue)
      : fd_(fd), journal_(is_journal(fd)), queue_(queue) {
    set_pattern(journal_ ? "%v" : "%Y-%m-%d %H:%M:%S.%e %-7l %v");
  }

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    if (const auto dropped = queue_.overrun_counter(); dropped != reported_) {
      const auto text = fmt::format("{} lines of the log were dropped, as it is not read fast enough",
                                    dropped - std::exchange(reported_, dropped));
      put({message.time, {}, message.logger_name, spdlog::level::warn, text});
    }
    put(message);
  }
  void flush_() override {}

  void put(const spdlog::details::log_msg& message) {
    spdlog::memory_buf_t line;
    if (journal_) line.append(syslog_prefix(message.level));
    formatter_->format(message, line);
    for (std::string_view rest{line.data(), line.size()}; !rest.empty();) {
      const auto written = ::write(fd_, rest.data(), rest.size());
      if (written < 0 && errno != EAGAIN) return;
      if (written >= 0) rest.remove_prefix(static_cast<std::size_t>(written));
      if (pollfd entry{fd_, POLLOUT, 0}; written < 0) ::poll(&entry, 1, -1);
    }
  }

  static std::string_view syslog_prefix(spdlog::level::level_enum level) {
    return level == spdlog::level::err ? "<3>" : level == spdlog::level::warn ? "<4>" : "<6>";
  }

  int fd_;
  bool journal_;
  spdlog::details::thread_pool& queue_;
  std::size_t reported_ = 0;
};

// A thread inherits its signal mask, and signals are the loop's business.
class SignalsBlocked {
 public:
  SignalsBlocked() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before_);
  }
  ~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace

struct Log::Parts {
  std::shared_ptr<spdlog::async_logger> logger;
  std::shared_ptr<spdlog::details::thread_pool> queue;
};

Log::Log(int fd) : parts_(std::make_unique<Parts>()) {
  const SignalsBlocked blocked;
  parts_->queue = std::make_shared<spdlog::details::thread_pool>(capacity, 1);
  parts_->logger = std::make_shared<spdlog::async_logger>(
      "canmasterd", std::make_shared<DescriptorSink>(fd, *parts_->queue), parts_->queue,
      spdlog::async_overflow_policy::overrun_oldest);
}

// The queue's destructor waits for the last line without limit, so it runs on a thread that can be left
// behind.
Log::~Log() {
  const SignalsBlocked blocked;
  std::promise<void> written;
  const auto done = written.get_future();
  std::thread closer{[parts = std::move(parts_), written = std::move(written)]() mutable {
    parts.reset();
    written.set_value();
  }};
  if (done.wait_for(std::chrono::seconds{1}) == std::future_status::ready) {
    closer.join();
  } else {
    closer.detach();
  }
}

void Log::write(Severity severity, std::string_view text) {
  const auto level = severity == Severity::error     ? spdlog::level::err
                     : severity == Severity::warning ? spdlog::level::warn
                                                     : spdlog::level::info;
  const auto line = printable(text.substr(0, longest_log_text));
  parts_->logger->log(level, spdlog::string_view_t{line});
}

std::size_t Log::dropped() const { return parts_->queue->overrun_counter(); }

}  // namespace cm
