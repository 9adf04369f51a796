// A folder for one test, and the runtime folder while it exists.
#pragma once

#include <cstdlib>
#include <filesystem>

namespace cm {

struct ScratchFolder {
  ScratchFolder() {
    if (::mkdtemp(path.data()) == nullptr) throw std::runtime_error{"cannot make " + path};
    ::setenv("CANMASTER_RUNTIME_DIR", path.c_str(), 1);
  }
  ~ScratchFolder() {
    ::unsetenv("CANMASTER_RUNTIME_DIR");
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::string path = std::filesystem::temp_directory_path() / "canmaster-test-XXXXXX";
};

}  // namespace cm
