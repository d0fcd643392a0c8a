// The public calls: their answers, and how they refuse bad input.
#include <gmock/gmock.h>

#include "core/support/test_database.h"

namespace keyleaf::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;
using namespace std::string_literals;

TEST(DefaultIndex, ReadsAsEmptyUntilItsFirstInsert) {
  const TestDatabase db;
  EXPECT_EQ(db.get("default", 1), std::nullopt);
  EXPECT_EQ(db.get("default", "text"), std::nullopt);
  EXPECT_THAT(read_all(db.index("default")), IsEmpty());
  EXPECT_EQ(must(db.run("default", {Action::kDelete, Key(1)})), Outcome::kNotFound);
  EXPECT_EQ(must(db->delete_range("default", {})), 0);
  EXPECT_TRUE(db.index("default").stats().info.unborn);
  EXPECT_THAT(db->list_indexes(), IsEmpty());
}

TEST(DefaultIndex, TakesTheShapeOfItsFirstInsert) {
  const TestDatabase db;
  db.put("default", "name");
  EXPECT_EQ(db.index("default").options(), IndexOptions{.key_type = KeyType::kBytes});
  must(db->drop_index("default"));
  must(db.run("default", {Action::kInsert, Key(7), Value{fields({7, 8, 9}), true}}));
  EXPECT_EQ(db.index("default").options(), IndexOptions{.fields = 3});
}

TEST(DefaultIndex, IsNotCreatedByARefusedBatch) {
  const TestDatabase db;
  Batch batch;
  batch.add({Action::kInsert, Key(1), Value{"a"}});
  batch.add({Action::kInsert, Key("two"), Value{"b"}});
  Answers answers;
  EXPECT_THAT(status_of(db->apply(batch, answers)), StartsWith("invalid: operation 2 of 2"));
  EXPECT_THAT(db->list_indexes(), IsEmpty());
}

TEST(BadInput, IsRefusedWithItsCauseAndChangesNothing) {
  const TestDatabase db;
  db.create("ints");
  db.create("text", {.key_type = KeyType::kBytes});
  db.create("pairs", {.fields = 2});
  const Dump before = db.dump();
  const std::string long_key(513, 'k');
  const std::string long_value(limits::kMaxValueBytes + 1, 'v');
  const std::string three = fields({1, 2, 3});
  const std::string other_key = fields({2, 2});
  const std::vector<std::tuple<std::string, Operation, std::string>> cases{
      {"nowhere", {Action::kInsert, Key(1)}, "not found: there is no index \"nowhere\""},
      {"a/b", {Action::kInsert, Key(1)}, "invalid: \"a/b\" is not an index name"},
      {"ints", {Action::kInsert, Key("1\x1b")}, R"(has integer keys, and "1\x1b" is not one)"},
      {"text", {Action::kDelete, Key(1)}, "has byte keys"},
      {"text", {Action::kInsert, Key(long_key)}, "513 bytes is over the limit of 512"},
      {"ints", {Action::kInsert, Key(1), Value{long_value}}, "over the limit of 1048576"},
      {"ints", {Action::kInsert, Key(1), Value{three, true}}, "holds bytes, not records"},
      {"pairs", {Action::kInsert, Key(1), Value{three, true}}, "records of 2 fields, not 3"},
      {"pairs", {Action::kInsert, Key(1), Value{"abc"}}, "8 bytes, not 3"},
      {"pairs", {Action::kInsert, Key(1), Value{other_key}}, "must be its key 1, not 2"},
  };
  for (const auto& [index, operation, cause] : cases) {
    Batch batch;
    batch.use_index("ints");
    batch.add({Action::kInsert, Key(5), Value{"innocent"}});
    batch.use_index(index);
    batch.add(operation);
    Answers answers;
    EXPECT_THAT(status_of(db->apply(batch, answers)), HasSubstr(cause));
  }
  EXPECT_EQ(db.dump(), before);
}

TEST(BadInput, NamesAreChecked) {
  const TestDatabase db;
  for (const std::string& name : {""s, ".a"s, "-a"s, "a b"s, "é"s, std::string(129, 'n')}) {
    EXPECT_THAT(status_of(db->create_index(name, {})), HasSubstr("is not an index name"));
  }
  db.create(std::string(128, 'n'));
  db.create("A_z.0-9");
  EXPECT_THAT(status_of(db->create_index("A_z.0-9", {})), StartsWith("exists: "));
}

TEST(BadInput, AHashRefusesRanges) {
  const TestDatabase db;
  db.create("h", {.kind = IndexKind::kHash});
  const Index hash = db.index("h");
  EXPECT_THAT(status_of(hash.scan({})), StartsWith("precondition: index \"h\" is a hash"));
  EXPECT_THAT(status_of(hash.scan({.range = {Key(1)}, .any_order = true})), HasSubstr("is a hash"));
  EXPECT_THAT(status_of(db->delete_range("h", {})), HasSubstr("is a hash"));
}

TEST(BadInput, RangesAndTokensAreChecked) {
  const TestDatabase db;
  db.fill("default", 0, 10);
  const Index index = db.index("default");
  EXPECT_THAT(status_of(index.scan({.range = {.prefix = "a"}})), HasSubstr("needs byte keys"));
  EXPECT_THAT(status_of(index.scan({.range = {Key("a")}})), HasSubstr("has integer keys"));
  EXPECT_THAT(status_of(index.scan({.resume_token = "junk"})), HasSubstr("resume token"));
  Scan forward = must(index.scan({.limit = 3}));
  read_all(forward);
  EXPECT_THAT(status_of(index.scan({.reverse = true, .resume_token = forward.resume_token()})),
              HasSubstr("in this direction"));
}

TEST(BadInput, OversizedBatchesAreRefused) {
  const TestDatabase db;
  Batch many;
  for (std::size_t i = 0; i <= limits::kMaxBatchOperations; ++i)
    many.add({Action::kSearch, Key(1)});
  Batch heavy;
  const std::string value(limits::kMaxValueBytes, 'v');
  for (int i = 0; i < 5; ++i) heavy.add({Action::kInsert, Key(i), Value{value}});
  Answers answers;
  EXPECT_THAT(status_of(db->apply(many, answers)), HasSubstr("16385 operations is over"));
  EXPECT_THAT(status_of(db->apply(heavy, answers)), HasSubstr("5242880 bytes is over"));
}

TEST(BadInput, OptionsOfTheDatabaseAreChecked) {
  EXPECT_THAT(status_of(Database::open({.in_memory = true, .page_bytes = 5000})),
              HasSubstr("power of two"));
  EXPECT_THAT(status_of(Database::open({.in_memory = true, .cache_bytes = 4096})),
              HasSubstr("the cache must hold 64"));
  EXPECT_THAT(status_of(Database::open({})), HasSubstr("needs a directory"));
}

TEST(Values, TheLargestAndTheEmptyRoundTrip) {
  const TestDatabase db;
  std::string largest(limits::kMaxValueBytes, '\0');
  for (std::size_t i = 0; i < largest.size(); ++i) largest[i] = static_cast<char>(i % 257);
  const std::string key = "\0\xFF"s + std::string(510, 'k');
  db.put("default", key, largest);
  db.put("default", "", "");
  EXPECT_EQ(db.get("default", key), largest);
  EXPECT_EQ(db.get("default", ""), "");
  db.put("default", key, "small");
  EXPECT_EQ(db.index("default").stats().pages, 1);
}

TEST(Values, AnswersPastTheirLimitKeepTheOutcomeAndOmitTheValue) {
  const TestDatabase db;
  db.fill("default", 0, 4, limits::kMaxValueBytes);
  Batch batch;
  for (int key = 0; key < 4; ++key) batch.add({Action::kDelete, Key(key)});
  Answers answers;
  must(db->apply(batch, answers));
  EXPECT_EQ(answers[2].value->bytes.size(), limits::kMaxValueBytes);
  EXPECT_EQ(answers[3].outcome, Outcome::kDeleted);
  EXPECT_TRUE(answers[3].value_omitted);
  EXPECT_FALSE(answers[3].value);
}

TEST(Indexes, AHandleOutlivesItsDroppedIndex) {
  const TestDatabase db;
  db.create("t");
  const Index handle = db.index("t");
  must(db->drop_index("t"));
  db.create("t");
  std::string value;
  EXPECT_EQ(status_of(handle.search(Key(1), value)), "not found: index \"t\" was dropped");
}

TEST(Sequence, NothingAfterAFailedBatchTakesEffect) {
  const TestDatabase db;
  db.create("t");
  const auto sequence = make_sequence();
  std::array<Batch, 3> batches;
  std::array<Answers, 3> answers;
  std::vector<std::string> statuses;
  for (std::size_t i = 0; i < batches.size(); ++i) {
    batches.at(i).use_index("t");
    batches.at(i).add({Action::kInsert, i == 1 ? Key("bad") : Key(static_cast<std::int64_t>(i))});
    const auto record = [&](const Result<>& result) { statuses.push_back(describe(result)); };
    db->submit(batches.at(i), answers.at(i), record, sequence);
  }
  must(db->close());
  EXPECT_THAT(statuses, ElementsAre("ok", StartsWith("invalid"), StartsWith("aborted")));
  EXPECT_THAT(read_all(db.index("t")), ElementsAre(Row{0, ""}));
  EXPECT_EQ(status_of(db.try_put("t", 9, "late")), "unavailable: the database is closed");
}

TEST(InMemory, AFullStoreRefusesInsertsAndTakesThemAgainAfterDeletes) {
  const TestDatabase db({.in_memory = true, .cache_bytes = limits::kMiB});
  const std::string value(1000, 'v');
  std::int64_t stored = 0;
  while (stored < 2000 && db.try_put("default", stored, value)) ++stored;
  EXPECT_GT(stored, 900);
  EXPECT_THAT(status_of(db.try_put("default", stored, value)),
              StartsWith("exhausted: the in-memory store is full"));
  EXPECT_EQ(db.index("default").info().records, stored);
  db.erase("default", 0, 100);
  db.put("default", stored, value);
  EXPECT_THAT(db.problems(), IsEmpty());
}

TEST(InMemory, ABatchThatOutgrowsTheStoreStillCompletes) {
  const TestDatabase db({.in_memory = true, .cache_bytes = 256 * limits::kKiB});
  db.create("t", {.order = 3});
  db.fill("t", 0, 400);
  EXPECT_GT(db.index("t").stats().pages, 64);
  EXPECT_EQ(read_all(db.index("t")).size(), 400);
  EXPECT_THAT(status_of(db.try_put("t", -1, "v")), StartsWith("exhausted"));
}

TEST(InMemory, TouchesNoFile) {
  const auto disk = std::make_shared<SimulatedFileSystem>();
  const TestDatabase db({.directory = "db", .in_memory = true, .file_system = disk});
  db.fill("default", 0, 100);
  must(db->checkpoint());
  must(db->close());
  EXPECT_THAT(disk->files(), IsEmpty());
}

}  // namespace
}  // namespace keyleaf::testing
