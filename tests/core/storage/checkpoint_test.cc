// A checkpoint's work follows what has changed, and the manifest survives growing and shrinking.
#include <gmock/gmock.h>

#include <random>

#include "core/support/test_database.h"
#include "storage/pages/mirrored_tree.h"

namespace keyleaf::testing {
namespace {

// Reads, writes and all other steps.
std::size_t steps_of_a_small_checkpoint(std::int64_t records) {
  const auto disk = std::make_shared<SimulatedFileSystem>();
  const TestDatabase db(on(disk));
  db.fill("default", 0, records, 900);
  must(db->checkpoint());
  db.put("default", 0, TestDatabase::value_of(1, 900));
  std::size_t steps = 0;
  disk->set_hook([&](Io /*io*/, const std::string& /*file*/) {
    ++steps;
    return Verdict::kProceed;
  });
  must(db->checkpoint());
  disk->set_hook({});
  EXPECT_EQ(TestDatabase(on(disk->after_power_cut(1))).get("default", 0), db.get("default", 0));
  return steps;
}

TEST(Checkpoint, OfOnePageCostsTheSameInADatabaseTwentyTimesAsLarge) {
  const std::size_t small = steps_of_a_small_checkpoint(2000);
  EXPECT_LT(small, 25);
  EXPECT_EQ(steps_of_a_small_checkpoint(40'000), small);
}

// The leaves lie so far apart that the tree gains every level, some of them at once.
TEST(Checkpoint, TheManifestsTreeKeepsEveryLeafAndLeaksNoBlock) {
  SimulatedFileSystem disk;
  storage::PageFile::create(*must(disk.open("pages", OpenMode::kCreate)), limits::kMinPageBytes, 1);
  storage::PageFile file(disk, "pages", OpenMode::kReadWrite);
  storage::CheckpointClaims claims(file.blocks());
  storage::MirroredTree tree(file, claims);
  std::map<std::uint64_t, std::string> model;
  std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same run each time.
  for (const unsigned bits : {0U, 0U, 3U, 3U, 17U, 3U, 9U, 20U, 3U, 3U, 3U, 0U}) {
    for (const bool is_published : {false, true}) {
      auto next = model;
      std::set<std::uint64_t> leaves;
      for (int i = 0; i < 6; ++i) leaves.insert(random() % (std::uint64_t{1} << bits));
      for (const std::uint64_t leaf : leaves) {
        next[leaf] = random() % 3 == 0 ? "" : std::to_string(random());
        tree.set(leaf, next[leaf]);
        if (next[leaf].empty()) next.erase(leaf);
      }
      const storage::TreeRoot root = tree.finish();
      if (!is_published) {
        tree.abandon();
        claims.abandon();
        continue;
      }
      tree.commit();
      claims.commit();
      model = next;

      storage::PageFile reopened(disk, "pages", OpenMode::kRead);
      storage::CheckpointClaims unused(reopened.blocks());
      std::map<std::uint64_t, std::string> found;
      storage::MirroredTree(reopened, unused)
          .load(root, [&](std::uint64_t leaf, std::string_view bytes) {
            found[leaf] = bytes.substr(0, bytes.find('\0'));
          });
      EXPECT_EQ(found, model);
      EXPECT_EQ(file.blocks().usage().claimed, reopened.blocks().usage().claimed);
    }
  }
}

}  // namespace
}  // namespace keyleaf::testing
