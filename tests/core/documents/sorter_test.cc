#include "index/secondary/sorter.h"

#include <gmock/gmock.h>

#include <random>

#include "core/support/bare_index.h"

namespace keyleaf::testing {
namespace {

// The least memory merges two runs at a time, and so in many passes.
TEST(Sorter, SortsWhateverItsMemoryAndLeavesNoPage) {
  for (const std::size_t memory : {4 * limits::kKiB, 64 * limits::kKiB, 16 * limits::kMiB}) {
    std::mt19937_64 random(memory);
    std::vector<std::string> given(5000);
    for (std::string& bytes : given) {
      bytes.resize(random() % 50 == 0 ? 1100 : random() % 12);
      std::ranges::generate(bytes, [&] { return static_cast<char>(random() % 3 * 127); });
    }
    std::vector<std::string> sorted;
    BareIndex bare({}, 0);
    bare.with_context([&](index::Context& context) {
      index::Sorter sorter(context, memory);
      for (const std::string& bytes : given) sorter.add(bytes);
      EXPECT_EQ(context.pages.growth() > 0, memory < limits::kMiB);
      sorter.drain([&](std::string_view bytes) { sorted.emplace_back(bytes); });
    });
    std::ranges::sort(given);
    EXPECT_TRUE(sorted == given);
    EXPECT_THAT(bare.problems(), ::testing::IsEmpty());
  }
}

}  // namespace
}  // namespace keyleaf::testing
