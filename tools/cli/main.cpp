#include <cstdio>

#include "daemon/client/protocol.h"
#include "dcf/network_file.h"
#include "dcf/text_file.h"
#include "tools/cli/command_line.h"

namespace cm::cli {
namespace {

Exit end_with(Exit status, const std::exception& error) {
  tell(error.what());
  return status;
}

Exit run_command_line(int argc, const char* const* argv) {
  try {
    const auto invocation = parse_command_line(argc, argv);
    const auto status = invocation.command ? invocation.command->run(invocation.arguments) : Exit::done;
    if (std::fflush(stdout) != 0 || std::ferror(stdout)) throw std::runtime_error{"cannot write the output"};
    return status;
  } catch (const BadFile& error) {
    for (const auto& fault : error.faults()) std::fprintf(stderr, "%s\n", printable(fault).c_str());
    return Exit::bad_usage;
  } catch (const FileError& error) {
    return end_with(Exit::bad_usage, error);
  } catch (const UsageError& error) {
    return end_with(Exit::bad_usage, error);
  } catch (const BadValue& error) {
    return end_with(Exit::bad_usage, error);
  } catch (const BadRequest& error) {
    return end_with(Exit::bad_usage, error);
  } catch (const std::exception& error) {
    return end_with(Exit::failed, error);
  }
}

}  // namespace
}  // namespace cm::cli

int main(int argc, char** argv) { return static_cast<int>(cm::cli::run_command_line(argc, argv)); }
