#define CATCH_CONFIG_MAIN
#include <catch2/catch.hpp>
#include <cstdio>
#include <cstdlib>

namespace {

// `--warn NoAssertions` would also refuse a section that only varies the set-up.
struct EveryCaseAsserts final : Catch::TestEventListenerBase {
  using TestEventListenerBase::TestEventListenerBase;

  void testCaseEnded(const Catch::TestCaseStats& stats) override {
    if (stats.totals.assertions.total() > 0) return;
    std::fprintf(stderr, "\"%s\" asserts nothing\n", stats.testInfo.name.c_str());
    std::_Exit(EXIT_FAILURE);
  }
};

}  // namespace

CATCH_REGISTER_LISTENER(EveryCaseAsserts)
