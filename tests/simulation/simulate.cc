// simulate FIRST [COUNT [RULE]] runs seeds, and names those that fail. A single one is traced. RULE
// is the number of a rule of the adapter to do without.
#include <fmt/core.h>

#include <charconv>
#include <span>
#include <string_view>
#include <vector>

#include "keyleaf/heap.h"
#include "simulation/run.h"

int main(int argc, char** argv) {
  using namespace keyleaf::simulation;
  keyleaf::keep_freed_buffers();
  std::vector<std::uint64_t> numbers;
  for (const std::string_view word : std::span(argv + 1, argv + argc)) {
    if (std::from_chars(word.begin(), word.end(), numbers.emplace_back()).ptr == word.end())
      continue;
    numbers.clear();
    break;
  }
  if (numbers.empty() || numbers.size() > 3) {
    fmt::print(stderr, "usage: simulate FIRST [COUNT [RULE]]\n");
    return 2;
  }
  numbers.resize(3);
  const std::uint64_t count = std::max<std::uint64_t>(numbers[1], 1);
  std::uint64_t failed = 0;
  std::uint64_t answered = 0;
  for (std::uint64_t seed = numbers[0]; seed < numbers[0] + count; ++seed) {
    const RunReport report =
        run({.seed = seed, .prints = count == 1, .waived = static_cast<Rule>(numbers[2])});
    answered += report.answered;
    if (!report.violation) continue;
    ++failed;
    fmt::print("seed {}: {}\n", seed, *report.violation);
    std::fflush(stdout);
  }
  fmt::print("seeds {} to {}: {} calls answered, {} seeds failed\n", numbers[0],
             numbers[0] + count - 1, answered, failed);
  return failed == 0 ? 0 : 1;
}
