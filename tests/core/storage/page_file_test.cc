// The directory and its page file: damage, foreign files, locking and space.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/file.h>
#include <unistd.h>

#include "core/support/test_database.h"
#include "storage/encoding.h"
#include "storage/log/log_format.h"
#include "support/process.h"
#include "support/temp_directory.h"

namespace keyleaf::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

constexpr const char* kPages = "db/pages";

class PageFile : public ::testing::Test {
 protected:
  void flip(const std::string& file, std::size_t offset) {
    std::string bytes = disk->files().at(file);
    bytes.at(offset) ^= 0x40;
    disk->put(file, bytes);
  }

  // Returns where the page begins.
  std::size_t damage_page_of(std::int64_t key) {
    const std::size_t offset = disk->files().at(kPages).find(TestDatabase::value_of(key));
    flip(kPages, offset);
    return offset / 4096 * 4096;
  }

  std::shared_ptr<SimulatedFileSystem> disk = std::make_shared<SimulatedFileSystem>();
};

TEST_F(PageFile, ABadPageIsAnErrorThatNamesItAndSparesTheRest) {
  TestDatabase(on(disk)).fill("default", 0, 1000);
  const auto names_the_page =
      ::testing::ContainsRegex("db/pages: page [0-9]+ at byte " +
                               std::to_string(damage_page_of(500)) + " fails its checksum");
  EXPECT_THAT(must(check_directory(on(disk))).problems, ElementsAre(names_the_page));

  const TestDatabase db(on(disk));
  std::string value;
  EXPECT_THAT(status_of(db.index("default").search(Key(500), value)),
              AllOf(StartsWith("data loss"), names_the_page));
  EXPECT_THAT(status_of(db.try_put("default", 500, "v")), StartsWith("data loss"));
  EXPECT_THAT(db.problems(), ElementsAre(names_the_page));
  db.put("default", 1, "still works");
  EXPECT_EQ(TestDatabase(on(disk->after_kill())).get("default", 1), "still works");
  must(db->drop_index("default"));
  EXPECT_THAT(db.problems(), IsEmpty());
}

// It cannot be undone if every page was cached when it began.
TEST_F(PageFile, ABatchThatCannotReadBackItsOwnPagesIsUndoneByARestart) {
  {
    const TestDatabase db(on(disk));
    db.fill("default", 0, 100);
    Batch batch;
    for (std::int64_t key = 100; key < 1000; ++key) {
      batch.add({Action::kInsert, Key(key), Value{std::string(900, 'v')}});
    }
    batch.add({Action::kDelete, Key(0)});
    disk->set_hook([](Io io, const std::string& /*file*/) {
      return io == Io::kRead ? Verdict::kIoError : Verdict::kProceed;
    });
    Answers answers;
    EXPECT_THAT(describe(db->apply(batch, answers)), HasSubstr("a restart will undo it"));
    std::string value;
    EXPECT_THAT(status_of(db.index("default").search(Key(300), value)),
                HasSubstr("a restart will undo it"));
    EXPECT_THAT(describe(db->health()), HasSubstr("until a restart"));
  }
  disk->set_hook({});
  EXPECT_EQ(read_all(TestDatabase(on(disk)).index("default")).size(), 100);
}

TEST_F(PageFile, NoFlippedBitGivesAWrongAnswer) {
  Dump original;
  {
    const TestDatabase db(on(disk));
    db.create("hash", {.kind = IndexKind::kHash});
    db.fill("hash", 0, 200);
    db.fill("default", 0, 200);
    db.put("default", -1, std::string(5000, 'x'));
    original = db.dump();
  }
  const auto intact = disk;
  int refused = 0;
  for (std::size_t offset = 13; offset < intact->files().at(kPages).size(); offset += 509) {
    disk = intact->after_kill();
    flip(kPages, offset);
    try {
      EXPECT_EQ(TestDatabase(on(disk)).dump(), original);
    } catch (const std::runtime_error& error) {
      EXPECT_THAT(error.what(), HasSubstr(kPages));
      ++refused;
    }
  }
  EXPECT_GT(refused, 80);
}

TEST_F(PageFile, AWriteThatTheDiskLostIsCaught) {
  const TestDatabase db(on(disk));
  for (int round = 0; round < 2; ++round) {
    db.put("default", 1, "old");
    must(db->checkpoint());
  }
  db.put("default", 1, "new");
  disk->set_hook([lost = false](Io io, const std::string& file) mutable {
    const bool lose = io == Io::kWrite && file == "pages" && !std::exchange(lost, true);
    return lose ? Verdict::kSkip : Verdict::kProceed;
  });
  must(db->checkpoint());
  // The cache has the right bytes, but a check reads the disk.
  EXPECT_EQ(db.get("default", 1), "new");
  EXPECT_THAT(db.problems(), Contains(HasSubstr("fails its checksum")));
}

TEST_F(PageFile, EitherHeaderIsEnough) {
  TestDatabase(on(disk)).fill("default", 0, 10);
  for (const std::size_t offset : {0U, 4096U + 30U, 30U}) {
    flip(kPages, offset);
    EXPECT_EQ(read_all(TestDatabase(on(disk)).index("default")).size(), 10);
  }
  flip(kPages, 30);
  flip(kPages, 4096 + 30);
  EXPECT_THAT(status_of(Database::open(on(disk))), HasSubstr("both headers are damaged"));
}

TEST_F(PageFile, TheNewerHeaderWinsWhicheverItIs) {
  for (const std::size_t offset : {0U, 4096U}) {
    TestDatabase(on(disk)).put("default", 1, "old");
    const std::string old = disk->files().at(kPages).substr(offset, 4096);
    TestDatabase(on(disk)).put("default", 1, "new");
    disk->put(kPages, disk->files().at(kPages).replace(offset, old.size(), old));
    EXPECT_EQ(TestDatabase(on(disk)).get("default", 1), "new");
  }
}

TEST_F(PageFile, NewerAndForeignFilesAreRefusedUntouched) {
  TestDatabase(on(disk)).put("default", 1);
  const auto intact = disk;
  const auto expect_refused = [&](const std::string& reason) {
    const auto before = disk->files();
    disk->set_hook([](Io io, const std::string& /*file*/) {
      EXPECT_EQ(io, Io::kRead);
      return Verdict::kProceed;
    });
    EXPECT_THAT(status_of(Database::open(on(disk))), HasSubstr(reason));
    EXPECT_EQ(disk->files(), before);
    disk = intact->after_kill();
  };
  for (const auto& [file, contents] : intact->files()) {
    if (file == "db/reserve") continue;
    disk = intact->after_kill();
    if (file == kPages) {
      flip(file, 8);
      flip(file, 4096 + 8);
    } else {
      auto header = load<storage::SegmentHeader>(contents.data());
      header.signature.version = 66;
      header.checksum = checksum_of(header);
      disk->put(file, std::string(bytes_of(header)));
    }
    expect_refused(file + " has format version 66");
    disk->put(file, "Dear diary");
    expect_refused(file + " is not a Keyleaf");
  }
  const auto other = std::make_shared<SimulatedFileSystem>();
  TestDatabase(on(other)).put("default", 1);
  disk->put(kPages, other->files().at(kPages));
  expect_refused("belongs to another database");
}

TEST_F(PageFile, ThePageSizeIsFixedAtCreation) {
  Options options = on(disk);
  options.cache_bytes = limits::kMiB;
  options.page_bytes = 16384;
  TestDatabase(options).put("default", 1);
  options.page_bytes = 4096;
  EXPECT_THAT(status_of(Database::open(options)), HasSubstr("has pages of 16384 bytes"));
  options.page_bytes.reset();
  EXPECT_EQ(TestDatabase(options).get("default", 1), "v");
}

TEST_F(PageFile, AFullDiskRefusesWritesServesReadsAndClearsByItself) {
  const TestDatabase db(on(disk, system_environment()));
  db.fill("default", 0, 5000);
  disk->set_capacity(disk->total_bytes() + 100'000);
  std::int64_t stored = 5000;
  while (stored < 10000 && db.try_put("default", stored, std::string(900, 'v'))) ++stored;

  const auto is_full = AllOf(StartsWith("exhausted"), HasSubstr("until the disk has room"));
  EXPECT_THAT(status_of(db.try_put("default", -1, "v")), is_full);
  EXPECT_THAT(describe(db->health()), is_full);
  EXPECT_EQ(read_all(db.index("default")).size(), stored);

  // A restart does not wedge it either.
  const auto still_full = disk->after_kill();
  still_full->set_capacity(still_full->total_bytes());
  EXPECT_EQ(read_all(TestDatabase(on(still_full)).index("default")).size(), stored);

  disk->set_capacity(100 * limits::kMiB);
  EXPECT_TRUE(eventually([&] { return db->health().has_value(); }));
  db.fill("default", stored, 20000);
  EXPECT_THAT(db.problems(), IsEmpty());
  EXPECT_EQ(read_all(TestDatabase(on(disk->after_power_cut(1))).index("default")).size(), 20000);
}

TEST_F(PageFile, FillingAndEmptyingLeavesTheSizeLevel) {
  Options options = on(disk);
  options.history_bytes = 128 * limits::kKiB;
  const TestDatabase db(options);
  std::vector<std::size_t> sizes;
  for (std::int64_t round = 0; round < 20; ++round) {
    db.fill("default", round * 10000, round * 10000 + 10000);
    must(db->checkpoint());
    db.erase("default", round * 10000, round * 10000 + 10000);
    must(db->checkpoint());
    sizes.push_back(disk->total_bytes());
  }
  EXPECT_LE(sizes.back(), sizes[1] * 11 / 10);
}

TEST(RealDirectory, StaysLockedAfterAFailedSecondOpen) {
  const TempDirectory temp;
  const Options options{.directory = temp / "new/nested"};
  {
    const TestDatabase db(options);
    db.put("default", 1);
    for (int attempt = 0; attempt < 2; ++attempt) {
      EXPECT_THAT(status_of(Database::open(options)), HasSubstr("is in use"));
    }
    EXPECT_THAT(status_of(check_directory(options)), HasSubstr("is in use"));
  }
  EXPECT_EQ(TestDatabase(options).get("default", 1), "v");
}

// Only such a lock reaches another host over NFS.
TEST(RealDirectory, IsInUseWhileItsLockFileIsHeld) {
  const TempDirectory temp;
  TestDatabase({.directory = temp.path()}).put("default", 1);
  const int other_host = ::open((temp / "lock").c_str(), O_RDWR | O_CLOEXEC);
  ASSERT_EQ(::flock(other_host, LOCK_EX | LOCK_NB), 0);
  EXPECT_THAT(status_of(Database::open({.directory = temp.path()})), HasSubstr("is in use"));
  ::close(other_host);
  EXPECT_EQ(TestDatabase({.directory = temp.path()}).get("default", 1), "v");
}

TEST(RealDirectory, IsPrivateToItsOwner) {
  using std::filesystem::perms;
  const TempDirectory temp;
  TestDatabase({.directory = temp / "db"}).put("default", 1);
  for (const auto& entry : std::filesystem::recursive_directory_iterator(temp.path())) {
    EXPECT_EQ(entry.status().permissions() & ~perms::owner_all, perms::none) << entry.path();
  }
}

}  // namespace
}  // namespace keyleaf::testing
