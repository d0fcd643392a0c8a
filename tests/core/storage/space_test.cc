// The blocks that checkpoints free go back to the file system.
#include <gmock/gmock.h>

#include "core/support/test_database.h"
#include "support/disk_usage.h"
#include "support/process.h"

namespace keyleaf::testing {
namespace {

using ::testing::IsEmpty;

constexpr std::int64_t kRecords = 100'000;

Options roomy(Options options) {
  options.cache_bytes = 32 * limits::kMiB;
  options.reserve_bytes = 0;
  options.history_bytes = 128 * limits::kKiB;
  return options;
}

TEST(Space, RewritingEveryPageDoesNotDoubleTheDiskUsed) {
  const TempDirectory temp;
  const TestDatabase db(roomy({.directory = temp.path()}));
  db.fill("default", 0, kRecords);
  must(db->checkpoint());
  const std::size_t once = disk_usage(temp.path());
  db.fill("default", 0, kRecords);
  must(db->checkpoint());
  EXPECT_GT(db->storage_stats().disk_bytes, once * 17 / 10);
  EXPECT_LT(disk_usage(temp.path()), once * 12 / 10);
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST(Space, BlocksFreedHereAndThereComeBackToo) {
  const TempDirectory temp;
  const TestDatabase db(roomy({.directory = temp.path()}));
  db.fill("default", 0, kRecords);
  must(db->checkpoint());
  const std::size_t once = disk_usage(temp.path());
  for (std::int64_t key = 0; key < kRecords; key += 200) db.fill("default", key, key + 1);
  must(db->checkpoint());
  EXPECT_LT(disk_usage(temp.path()), once * 11 / 10);
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST(Space, ComesBackByItselfOnceHeavyWritingIsOver) {
  const TempDirectory temp;
  const TestDatabase db(roomy({.directory = temp.path(), .checkpoint_log_bytes = 1}));
  db.fill("default", 0, kRecords);
  must(db->checkpoint());
  const std::size_t full = disk_usage(temp.path());
  must(db->delete_range("default", {}));
  EXPECT_TRUE(eventually([&] { return disk_usage(temp.path()) < full / 4; }));
}

// The simulated disk fills what is discarded with zeros.
TEST(Space, NothingThatRecoveryNeedsIsGivenBack) {
  const auto disk = std::make_shared<SimulatedFileSystem>();
  const TestDatabase db(roomy(on(disk)));
  for (const std::size_t value_bytes : {40U, 41U, 39U}) {
    db.fill("default", 0, kRecords / 4, value_bytes);
    must(db->checkpoint());
    const TestDatabase recovered(on(disk->after_power_cut(value_bytes)));
    EXPECT_THAT(recovered.problems(), IsEmpty());
    EXPECT_TRUE(recovered.dump() == db.dump());
  }
}

}  // namespace
}  // namespace keyleaf::testing
