// What the client writes: generated workloads, whole files, and latency figures.
#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>
#include <ranges>
#include <set>

#include "client/reading.h"
#include "dataset/latency_histogram.h"
#include "dataset/output_file.h"
#include "dataset/siogen_generator.h"

namespace keyleaf::dataset {
namespace {

std::string generated(const Workload& workload) {
  std::string text;
  const auto done = generate_siogen(workload, [&](std::string_view bytes) {
    text += bytes;
    return Result<>();
  });
  return done ? text : done.error().message;
}

TEST(Generator, InsertsAShuffleAndDeletesOnlyPresentKeys) {
  for (const std::uint64_t size : {0U, 1U, 2U, 17U, 4096U}) {
    const auto reading = read_siogen(generated({.insertions = size, .deletions = size}));
    std::vector<std::uint64_t> inserted;
    std::set<std::uint64_t> live;
    for (const std::string& row : reading.rows) {
      const std::uint64_t key = std::stoull(row.substr(1));
      if (row[0] == '+') {
        inserted.push_back(key);
        live.insert(key);
      } else if (row[0] == '-') {
        ASSERT_EQ(live.erase(key), 1U);
      } else {
        ASSERT_TRUE(key >= 1 && key <= std::max<std::size_t>(1, 2 * live.size()));
      }
    }
    EXPECT_EQ(reading.rows.size(), 2 * size + Workload().searches);
    EXPECT_TRUE(size < 17 || !std::ranges::is_sorted(inserted));
    std::ranges::sort(inserted);
    EXPECT_TRUE(std::ranges::equal(inserted, std::views::iota(std::uint64_t{0}, size)));
  }
}

// Users keep seeds in place of files, so these bytes may never change.
TEST(Generator, GivesTheSameBytesForASeedForever) {
  EXPECT_EQ(generated({.attributes = 2, .insertions = 3, .deletions = 1, .searches = 1}),
            "OP,A1,A2\r\n+,2,570\r\n?,2,2\r\n-,2,2\r\n+,1,948\r\n+,0,156\r\n");
  EXPECT_NE(generated({.seed = 1}), generated({.seed = 2}));
}

TEST(WholeFile, ReplacesTheOldOneOnlyWhenComplete) {
  const testing::TempDirectory directory;
  const std::string path = directory / "file";
  testing::write_file(path, "old");
  const auto write_then = [&](const Result<>& outcome) {
    return write_whole_file(path, 0600, [&](const ByteSink& sink) {
      EXPECT_TRUE(sink("new"));
      EXPECT_EQ(testing::read_file(path), "old");
      return outcome;
    });
  };
  EXPECT_FALSE(write_then(bad_input("the source has failed")));
  EXPECT_TRUE(write_then({}));
  EXPECT_EQ(testing::read_file(path), "new");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(directory.path()), {}), 1);
}

TEST(WholeFile, KeepsASymbolicLink) {
  const testing::TempDirectory directory;
  testing::write_file(directory / "file", "old");
  std::filesystem::create_symlink("file", directory / "link");
  EXPECT_TRUE(write_whole_file(directory / "link", 0600, [](auto& sink) { return sink("new"); }));
  EXPECT_EQ(testing::read_file(directory / "file"), "new");
}

TEST(LatencyHistogram, GivesPercentilesWithinTwoPercent) {
  LatencyHistogram histogram;
  EXPECT_EQ(histogram.percentile(0.5).count(), 0);
  for (int n = 1; n <= 1000; ++n) histogram.add(std::chrono::microseconds(n));
  EXPECT_NEAR(histogram.percentile(0.5).count(), 500, 10);
  EXPECT_NEAR(histogram.percentile(0.99).count(), 990, 20);
}

}  // namespace
}  // namespace keyleaf::dataset
