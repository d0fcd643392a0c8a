// Every version must open the files that every released version wrote. They are in fixtures/, a
// folder for each format version, and are never rewritten. `build()` says what they hold, so it may
// only gain steps that are conditional on a later version.
//
// To add the folder of a new version: KEYLEAF_WRITE_FIXTURE=1 storage_tests --gtest_filter=Format.*
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cstdlib>

#include "core/support/test_database.h"
#include "keyleaf/backup.h"
#include "storage/ids.h"
#include "support/temp_directory.h"

namespace keyleaf::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::IsEmpty;

// Some of the work, on every index. It runs once before the checkpoint and once after.
void write_round(const TestDatabase& db, std::int32_t first) {
  for (std::int32_t key = first; key < first + 6; ++key) {
    const std::string text = fmt::format("shared-prefix-{}\xFF", key * 37);
    for (const char* name : {"bplus", "btree", "low-bits", "heap"}) db.put(name, -key, text);
    for (const char* name : {"text", "text-hash"}) db.put(name, text, std::to_string(key));
    db.put("duplicates", std::string(static_cast<std::size_t>(key % 2) * 9, '\0'), text);
    db.put("records", key, fields({key, key % 3, -key}));
  }
  db.put("heap", first, std::string(4500, 'L'));
  db.erase("btree", -first);
  const Value old{std::string_view("shared-prefix-37\xFF")};
  must(db.run("bplus", {Action::kCompareAndSwap, Key(-1), Value{"swapped"}, old}));
  must(db.run("heap", {.action = Action::kDeleteIfEqual, .key = Key(-1), .expected = old}));
  must(db.run("bplus", {Action::kInsertIfAbsent, Key(0), Value{std::to_string(first)}}));
  must(db->delete_range("text", {.prefix = "shared-prefix-7"}));
  must(db->delete_range("records", {Key(first), Key(first + 1)}));
}

// Every type of page is in the checkpoint, and every type of command in the log.
void build(const TestDatabase& db, const std::function<void(std::int64_t)>& more = {}) {
  using enum IndexKind;
  db.create("bplus", {.order = 6});
  db.create("btree", {.kind = kBTree, .order = 6, .lazy_delete = true});
  db.create("low-bits", {.kind = kHash, .order = 3, .hash_function = HashFunction::kLowBits});
  db.create("heap", {.storage = Storage::kHeap});
  db.create("text", {.key_type = KeyType::kBytes, .order = 6});
  db.create("text-hash", {.kind = kHash, .key_type = KeyType::kBytes});
  db.create("duplicates", {.key_type = KeyType::kBytes, .duplicates = true});
  db.create("records", {.fields = 3});
  db.create("by-field", {.on = "records", .field = 2});
  db.create("dropped");
  write_round(db, 1);
  for (std::int64_t i = 1; i <= 4; ++i) db.put("low-bits", i << 40);

  if (more) more(0);
  BulkLoad load = must(db->bulk_load("dropped"));
  must(db->checkpoint());
  if (more) more(10);
  write_round(db, 20);
  must(db->drop_index("dropped"));
  db.create("loaded");
  load = must(db->bulk_load("loaded", 0.7));
  Batch sorted;
  for (std::int64_t key = 0; key < 5; ++key) sorted.add({Action::kInsert, Key(key), Value{"x"}});
  must(load.add(sorted));
  must(load.commit());
  must(db.run("default", {Action::kInsert, Key(5), Value{fields({5, 6}), true}}));
}

// Format 2 adds these. They too run once before the checkpoint and once after. Each leaves a lease
// that holds a lock and the key `first`, and a counter that expires in an hour.
void write_timed_round(const TestDatabase& db, ManualEnvironment& clock, std::int64_t first) {
  const LeaseId lease = must(db->apply(LeaseRequest{.ttl = std::chrono::hours(2)})).lease;
  const std::string lock = std::to_string(first);
  const FencingToken token = must(db->lock(lock, lease));
  Transaction transaction{{LeaseCheck{lease}, LockCheck{lock, token},
                           KeyCheck{"timed", Key(first), Presence::kAbsent},
                           RangeCheck{.index = "timed", .range = {Key(first)}}}};
  Batch& batch = transaction.operations;
  batch.use_index("timed");
  batch.add({Action::kInsert, Key(first), Value{std::to_string(number(token))}}, {.lease = lease});
  batch.add({Action::kIncrement, Key(first + 1), Value{"7"}});
  batch.add({Action::kSetLifetime, Key(first + 1)}, {std::chrono::hours(1)});
  batch.add({Action::kInsert, Key(first + 2), Value{std::string(17'000, 's')}},
            {std::chrono::milliseconds(1)});
  TransactionResult result;
  must(db->apply(transaction, result));
  ASSERT_TRUE(result.committed());
  // The clock runs ahead, the last key is swept, and the clock is set back.
  for (const int seconds : {10, 0}) {
    clock.set_wall_error(std::chrono::seconds(seconds));
    clock.tick({});
  }
}

void write_documents(const TestDatabase& db, std::int64_t first) {
  if (first == 0) db.create("documents", {.key_type = KeyType::kBytes});
  const std::string name = std::to_string(first);
  db.put("documents", "a" + name, fmt::format(R"({{"a":["text {0}",{0},-{0}.5]}})", first));
  db.put("documents", "b" + name, "not JSON");
  const auto create = [&](const std::string& index, KeyType type) {
    db.create(index + name, {.key_type = type, .on = "documents", .path = "a", .unique = true});
  };
  create("bytes-", KeyType::kBytes);
  create("floats-", KeyType::kFloat);
  create("integers-", KeyType::kInteger);
}

void expect_documents(const TestDatabase& db) {
  const std::map<std::string, std::vector<TestKey>> expected{
      {"bytes-", {"text 0", "text 10"}},
      {"floats-", {"-10.5", "-0.5", "0", "10"}},
      {"integers-", {0, 10}}};
  EXPECT_EQ(must(db.try_put("documents", "c", R"({"a":10})")), Outcome::kNotUnique);
  for (const auto& [stem, keys] : expected) {
    for (const std::string& name : {stem + "0", stem + "10"}) {
      EXPECT_TRUE(std::ranges::equal(read_all(db.index(name)), keys, {}, &Row::first)) << name;
      EXPECT_EQ(db.index(name).stats().left_out, 2);
      must(db->drop_index(name));
    }
  }
  must(db->drop_index("documents"));
}

void expect_timed_rounds(const TestDatabase& db, ManualEnvironment& clock) {
  ASSERT_EQ(db.index("timed").info().records, 4);
  for (const std::int64_t first : {0, 10}) {
    EXPECT_EQ(db.get("timed", first + 1), "7");
    EXPECT_EQ(must(db.index("timed").lifetime(Key(first + 1))), Lifetime{std::chrono::hours(1)});
    const std::string lock = std::to_string(first);
    const FencingToken token{std::stoull(db.get("timed", first).value())};
    TransactionResult result;
    must(db->apply(Transaction{{LockCheck{lock, token}}}, result));
    EXPECT_TRUE(result.committed());
  }
  clock.tick(std::chrono::hours(2));
  EXPECT_EQ(db.index("timed").info().records, 0);
  must(db->drop_index("timed"));
}

void write_fixture(const fs::path& folder) {
  ASSERT_FALSE(fs::exists(folder)) << "a released fixture is never rewritten";
  const TempDirectory temp;
  const auto clock = std::make_shared<ManualEnvironment>();
  const TestDatabase db({.directory = temp / "data", .environment = clock});
  db.create("timed");
  build(db, [&](std::int64_t first) {
    write_timed_round(db, *clock, first);
    write_documents(db, first);
  });
  clock->tick({});  // For the log's parity.
  fs::create_directories(folder);
  fs::copy(temp / "data", folder / "data");
  for (const char* empty : {"lock", "reserve"}) fs::remove(folder / "data" / empty);
  Backup backup(must(db->snapshot()));
  std::string file;
  std::string piece;
  for (bool more = true; more; file += piece) more = must(backup.next(piece));
  write_file(folder / "backup", file);
}

class Format : public ::testing::Test {
 protected:
  static fs::path folder_of(std::uint32_t version) {
    return fs::path(KEYLEAF_FIXTURES) / fmt::format("format-{}", version);
  }

  static void SetUpTestSuite() {
    // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread runs yet.
    if (std::getenv("KEYLEAF_WRITE_FIXTURE") != nullptr) write_fixture(folder_of(kFormatVersion));
  }

  static void expect_whole(const fs::path& directory, std::uint32_t version) {
    const TestDatabase expected;
    build(expected);
    const auto clock = std::make_shared<ManualEnvironment>();
    const TestDatabase opened({.directory = directory, .environment = clock});
    EXPECT_THAT(opened.problems(), IsEmpty());
    if (version >= 2) {
      expect_timed_rounds(opened, *clock);
      expect_documents(opened);
    }
    EXPECT_EQ(opened.dump(), expected.dump());
    for (const IndexInfo& info : expected->list_indexes()) {
      EXPECT_EQ(opened.index(info.name).options(), info.options);
    }
    // Literal values too, in case a change should alter the reference in the same wrong way.
    EXPECT_EQ(opened.get("bplus", -1), "swapped");
    EXPECT_EQ(opened.get("text-hash", "shared-prefix-111\xFF"), "3");
    EXPECT_EQ(opened.get("by-field", 2), fields({5, 2, -5}));

    write_round(expected, 40);
    write_round(opened, 40);
    EXPECT_EQ(opened.dump(), expected.dump());
  }
};

TEST_F(Format, TheDirectoryOfEveryVersionOpensWholeWithItsLogReplayed) {
  for (std::uint32_t version = 1; version <= kFormatVersion; ++version) {
    const TempDirectory temp;
    fs::copy(folder_of(version) / "data", temp / "data");
    EXPECT_EQ(must(check_directory({.directory = temp / "data"})).records, version == 1 ? 53 : 61);
    expect_whole(temp / "data", version);
  }
}

TEST_F(Format, TheBackupOfEveryVersionRestoresWhole) {
  for (std::uint32_t version = 1; version <= kFormatVersion; ++version) {
    const TempDirectory temp;
    must(restore(folder_of(version) / "backup", {.directory = temp / "data"}));
    expect_whole(temp / "data", version);
  }
}

TEST_F(Format, TheHistoryOfVersion2IsWholeInItsPagesAndItsLog) {
  const TempDirectory temp;
  fs::copy(folder_of(2) / "data", temp / "data");
  const TestDatabase db(
      {.directory = temp / "data", .environment = std::make_shared<ManualEnvironment>()});
  Watch watch = must(db->watch("timed", {.after = Revision::kNone}));
  std::vector<std::int64_t> keys;
  const auto note = [&](const WatchEvent& event) { keys.push_back(event.key.integer()); };
  while (must(watch.next(note))) continue;
  EXPECT_THAT(keys, ::testing::ElementsAre(0, 1, 2, 2, 10, 11, 12, 12));
}

TEST_F(Format, TheIndexesOfVersion1TakeLifetimesAndWatchesAsTheyAre) {
  const TempDirectory temp;
  fs::copy(folder_of(1) / "data", temp / "data");
  const auto clock = std::make_shared<ManualEnvironment>();
  const TestDatabase db({.directory = temp / "data", .environment = clock});
  for (const char* name : {"bplus", "btree", "low-bits", "heap"}) {
    Watch watch = must(db->watch(name));
    Transaction transaction{{KeyCheck{name, Key(-2), Presence::kPresent}}};
    transaction.operations.use_index(name);
    transaction.operations.add({Action::kSetLifetime, Key(-2)}, {std::chrono::seconds(1)});
    transaction.operations.add({Action::kIncrement, Key(99), Value{"1"}});
    TransactionResult result;
    must(db->apply(transaction, result));
    clock->tick(std::chrono::seconds(1));
    std::vector<EventKind> kinds;
    while (must(watch.next([&](const WatchEvent& event) { kinds.push_back(event.kind); })))
      continue;
    EXPECT_THAT(kinds, ::testing::ElementsAre(EventKind::kInsert, EventKind::kExpire)) << name;
    EXPECT_EQ(db.get(name, -2), std::nullopt);
  }
  EXPECT_THAT(db.problems(), IsEmpty());
}

}  // namespace
}  // namespace keyleaf::testing
