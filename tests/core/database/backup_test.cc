#include "keyleaf/backup.h"

#include <gmock/gmock.h>

#include "core/support/workload.h"

namespace keyleaf::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

class BackupAndRestore : public ::testing::Test {
 protected:
  void SetUp() override {
    for (int i = 0; i < 16; ++i) workload.step(source, 90);
  }

  // Writes go on between the pieces.
  std::string take_backup() {
    Backup backup(must(source->snapshot()));
    std::string file;
    std::string piece;
    for (bool more = true; more; workload.step(source, 50)) {
      more = must(backup.next(piece));
      EXPECT_LT(piece.size(), 2 * limits::kMiB);
      file += piece;
    }
    return file;
  }

  Result<BackupSummary> restore_from(const std::string& file) {
    disk->put("backups/file", file);
    return restore("backups/file", on(disk));
  }

  TestDatabase source{{.in_memory = true, .environment = std::make_shared<ManualEnvironment>()}};
  Workload workload{1};
  std::shared_ptr<SimulatedFileSystem> disk = std::make_shared<SimulatedFileSystem>();
};

TEST_F(BackupAndRestore, GivesBackOneMomentWithEveryIndexsOptions) {
  source.create("empty", {.order = 7});
  source.fill("default", 0, 40000, 0);
  source.fill("default", 0, 3, limits::kMaxValueBytes);
  const Dump moment = source.dump();
  const std::vector<IndexInfo> infos = source->list_indexes();
  const BackupSummary summary = must(restore_from(take_backup()));

  const TestDatabase restored(on(disk->after_power_cut(1)));
  EXPECT_EQ(restored.dump(), moment);
  EXPECT_NE(source.dump(), moment);
  EXPECT_EQ(summary.indexes, infos.size());
  EXPECT_EQ(summary.records, must(restored->check()).records - moment.at("loaded-by-field").size() -
                                 moment.at("people-by-tag").size());
  for (const IndexInfo& info : infos) EXPECT_EQ(restored.index(info.name).options(), info.options);
  EXPECT_THAT(restored.problems(), IsEmpty());
}

TEST_F(BackupAndRestore, AnEmptyDatabaseRoundTrips) {
  const TestDatabase empty;
  std::string file;
  EXPECT_FALSE(must(Backup(must(empty->snapshot())).next(file)));
  EXPECT_EQ(must(restore_from(file)).indexes, 0);
}

TEST_F(BackupAndRestore, ADamagedFileIsRefusedBeforeAnythingIsWritten) {
  const std::string file = take_backup();
  for (std::size_t offset = 12; offset < file.size(); offset += 211) {
    std::string flipped = file;
    flipped[offset] ^= 1;
    ASSERT_THAT(status_of(restore_from(flipped)), StartsWith("data loss: backups/file is damaged"));
    ASSERT_THAT(status_of(restore_from(file.substr(0, offset))), HasSubstr("cut short"));
  }
  EXPECT_THAT(status_of(restore_from(file + "x")), HasSubstr("something follows its end"));
  EXPECT_THAT(status_of(restore_from("id,name\n")), HasSubstr("is not a Keyleaf backup"));
  EXPECT_THAT(status_of(restore_from("KEYLEAFB\x03" + file.substr(9))), HasSubstr("version 3"));
  EXPECT_THAT(must(disk->list("db")), IsEmpty());
}

TEST_F(BackupAndRestore, WillNotOverwriteADirectoryInUseOrWithData) {
  const std::string file = take_backup();
  {
    const TestDatabase existing(on(disk));
    existing.put("default", 1, "precious");
    EXPECT_THAT(status_of(restore_from(file)), HasSubstr("in use"));
  }
  EXPECT_THAT(status_of(restore_from(file)), HasSubstr("db is not empty"));
  EXPECT_EQ(TestDatabase(on(disk)).get("default", 1), "precious");
}

TEST_F(BackupAndRestore, AnInterruptedRestoreNeverPassesForAWholeOne) {
  const Dump moment = source.dump();
  const std::string file = take_backup();
  std::vector<std::shared_ptr<SimulatedFileSystem>> images;
  disk->set_hook([&](Io io, const std::string& /*file*/) {
    if (io != Io::kRead) images.push_back(disk->after_power_cut(images.size()));
    return Verdict::kProceed;
  });
  must(restore_from(file));
  ASSERT_GT(images.size(), 20);
  for (const auto& image : images) {
    if (image->files().contains("db/restoring")) {
      EXPECT_THAT(status_of(Database::open(on(image))), HasSubstr("did not finish"));
    }
    const bool finished = image->files().contains("db/pages") && Database::open(on(image));
    if (!finished) must(restore("backups/file", on(image)));
    EXPECT_EQ(TestDatabase(on(image)).dump(), moment);
  }
}

}  // namespace
}  // namespace keyleaf::testing
