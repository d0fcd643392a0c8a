// The background scrub: its pace, what it mends and what it shows.
#include "core/disk_faults/faulty_database.h"

namespace keyleaf::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

class Scrub : public FaultyDatabase {
 protected:
  Options scrubbing(std::uint64_t bytes_per_second = 1024 * limits::kMiB) {
    Options made = options();
    made.cache_bytes = 8 * limits::kMiB;
    made.scrub_bytes_per_second = bytes_per_second;
    return made;
  }

  void run_a_pass() { background->tick(std::chrono::minutes(10)); }
};

TEST_F(Scrub, MendsAnyOneBlockWhileThePagesAreCached) {
  const TestDatabase db(scrubbing());
  db.fill("default", 0, 1000);
  must(db->compact());
  const std::string intact = disk->files().at(kPagesFile);
  std::uint64_t mended = 0;
  for (std::size_t offset = 20; offset < intact.size(); offset += kBlockBytes) {
    if (offset / kBlockBytes % 2 == 0) flip(kPagesFile, offset);
    if (offset / kBlockBytes % 2 == 1) disk->spoil_sector(kPagesFile, offset);
    if (db.problems().empty()) continue;  // A free block.
    events.clear();
    run_a_pass();
    EXPECT_THAT(events, Contains(HasSubstr("has been mended"))) << offset;
    EXPECT_EQ(db->storage_stats().mended_blocks, ++mended);
    EXPECT_EQ(db->storage_stats().damaged_pages, 0);
    EXPECT_THAT(must(check_directory(on(disk->after_kill()))).problems, IsEmpty()) << offset;
  }
  // Two headers, and two copies each of the page map and the catalogue.
  EXPECT_EQ(mended, db.index("default").stats().pages + 6);
}

TEST_F(Scrub, WritesTheManifestAnewIfBothCopiesAreGone) {
  const TestDatabase db(scrubbing());
  db.create("an-index");
  db.fill("an-index", 0, 10);
  must(db->checkpoint());
  damage("an-index");
  EXPECT_THAT(status_of(Database::open(on(disk->after_kill()))), HasSubstr("both copies"));
  run_a_pass();
  EXPECT_EQ(TestDatabase(on(disk->after_power_cut(1))).dump(), db.dump());
}

TEST_F(Scrub, MendsTheLogOrReplacesIt) {
  constexpr const char* kSegment = "db/log-0000000000000001";
  const TestDatabase db(scrubbing());
  db.fill("default", 0, 1000);
  background->tick();
  flip(kSegment, 5000);
  EXPECT_THAT(db.problems(), ElementsAre(HasSubstr(kSegment)));
  run_a_pass();
  EXPECT_THAT(db.problems(), IsEmpty());
  EXPECT_TRUE(disk->files().contains(kSegment));

  flip(kSegment, 5000);
  flip(kSegment, 15000);
  run_a_pass();
  EXPECT_FALSE(disk->files().contains(kSegment));
  EXPECT_EQ(TestDatabase(on(disk->after_power_cut(1))).dump(), db.dump());
}

TEST_F(Scrub, ShowsWhatItCannotMendOnceAndUntilItIsGone) {
  TestDatabase(options()).fill("default", 0, 1000);
  damage(TestDatabase::value_of(500));
  const TestDatabase db(scrubbing());
  EXPECT_EQ(db->storage_stats().damaged_pages, 0);
  run_a_pass();
  run_a_pass();
  EXPECT_THAT(events, ElementsAre(HasSubstr("fails its checksum")));
  EXPECT_EQ(db->storage_stats().damaged_pages, 1);
  EXPECT_THAT(db.problems(), Not(IsEmpty()));
  must(db->drop_index("default"));
  EXPECT_EQ(db->storage_stats().damaged_pages, 0);
}

TEST_F(Scrub, KeepsItsPaceAndRestsBetweenPasses) {
  TestDatabase(options()).fill("default", 0, 10'000, 400);
  constexpr std::uint64_t kRate = limits::kMiB;
  const TestDatabase db(scrubbing(kRate));
  std::uint64_t ticks = 0;
  while (db->storage_stats().scrub_passes == 0 && ++ticks < 100) {
    background->tick();
    EXPECT_LE(db->storage_stats().scrubbed_bytes, (ticks + 2) * kRate / 4);
  }
  const std::uint64_t bytes = db->storage_stats().scrubbed_bytes;
  EXPECT_GE(bytes, db.index("default").stats().pages * kBlockBytes);
  EXPECT_LE(ticks, bytes / (kRate / 4) + 2);
  EXPECT_EQ(db->storage_stats().cache_used_bytes, 0);

  background->tick(std::chrono::minutes(9));
  EXPECT_EQ(db->storage_stats().scrubbed_bytes, bytes);
  background->tick(std::chrono::minutes(1));
  EXPECT_GT(db->storage_stats().scrubbed_bytes, bytes);
}

}  // namespace
}  // namespace keyleaf::testing
