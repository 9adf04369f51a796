// libFuzzer's way into the target that CANMASTER_FUZZ_TARGET names.
#include <cstdint>
#include <cstdlib>

#include "tests/fuzz/targets.h"

namespace {

cm::fuzz::Target chosen_target() {
  const char* name = std::getenv("CANMASTER_FUZZ_TARGET");
  for (const auto& target : cm::fuzz::targets) {
    if (name != nullptr && target.name == name) return target;
  }
  throw std::invalid_argument{"CANMASTER_FUZZ_TARGET names no target; use tests/fuzz/run"};
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const auto target = chosen_target();
  target.run({reinterpret_cast<const char*>(data), size});
  return 0;
}
