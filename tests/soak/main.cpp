// canmaster_soak FIRST COUNT   runs so many seeds; the first failure comes with its last frames
// canmaster_soak SEED          tells the whole story of one
#include "dcf/data_type.h"
#include "tests/soak/run.h"

int main(int argc, char** argv) {
  using namespace cm;
  const auto first = argc == 2 || argc == 3 ? parse_unsigned(argv[1]) : std::nullopt;
  const auto count = argc == 3 ? parse_unsigned(argv[2]) : 1;
  if (!first || !count) {
    std::fputs("usage: canmaster_soak FIRST_SEED [COUNT]\n", stderr);
    return 2;
  }
  const bool replay = argc == 2;
  soak::Tally tally;
  std::uint64_t failures = 0;
  for (std::uint64_t seed = *first; seed < *first + *count; ++seed) {
    soak::Story story;
    try {
      soak::run_seed(seed, story, tally);
      if (replay) story.print(SIZE_MAX);
    } catch (const std::exception& error) {
      if (failures++ == 0) story.print(replay ? SIZE_MAX : 60);
      fmt::print("seed {}: {}\n", seed, error.what());
      std::fflush(stdout);
    }
  }
  fmt::print("{} of {} seeds failed; {} faults, {} output frames, {} s of bus time\n", failures, *count,
             tally.faults, tally.output_frames, std::chrono::floor<std::chrono::seconds>(tally.time).count());
  return failures == 0 ? 0 : 1;
}
