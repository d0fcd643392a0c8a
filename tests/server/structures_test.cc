// The family of indexes over gRPC: options, many values for a key, bulk loads, sketches,
// compaction.
#include <future>
#include <string>
#include <utility>
#include <vector>

#include "server/served_database.h"

namespace keyleaf::testing {
namespace {

using ::testing::HasSubstr;

class Structures : public ServedDatabase {
 protected:
  std::string create(const std::string& options, const std::string& index = "default") {
    return client->ask(&Admin::CreateIndex,
                       fmt::format("index: '{}' options {{ {} }}", index, options));
  }
};

TEST_F(Structures, EveryOptionComesBackAsItWasGiven) {
  EXPECT_THAT(create("kind: INDEX_KIND_BTREE lazy_delete: true", "a"),
              AllOf(HasSubstr("INDEX_KIND_BTREE"), HasSubstr("lazy_delete: true")));
  EXPECT_THAT(create("duplicates: true storage: STORAGE_HEAP", "b"),
              HasSubstr("duplicates: true storage: STORAGE_HEAP"));
  create("fields: 2", "base");
  EXPECT_THAT(create("on: 'base' field: 2", "c"),
              AllOf(HasSubstr("fields: 2"), HasSubstr("on: \"base\" field: 2")));
  EXPECT_THAT(create("storage: 9"), FailsWith("INVALID_ARGUMENT", "options.storage is 9"));
  EXPECT_THAT(create("kind: INDEX_KIND_HASH duplicates: true"), FailsWith("INVALID_ARGUMENT"));
}

TEST_F(Structures, AKeyGathersValuesAndLosesOneOrAll) {
  create("duplicates: true");
  for (const char* value : {"a", "b", "c"}) client->put(1, value);
  EXPECT_EQ(client->ask(&Records::Insert, "key { integer: 1 } value { data: 'd' }"),
            "outcome: OUTCOME_APPENDED");
  EXPECT_EQ(client->call(&Records::Delete, "key { integer: 1 } expected { data: 'b' }")->deleted(),
            1);
  EXPECT_EQ(
      client->ask(&Records::Search, "key { integer: 1 }"),
      R"(found: true value { data: "a" } more_values { data: "c" } more_values { data: "d" })");
  EXPECT_EQ(client->call(&Records::Delete, "key { integer: 1 }")->deleted(), 3);
  EXPECT_EQ(client->get(1), "absent");
}

TEST_F(Structures, SearchPagesThroughASnapshotAndEndsWithoutAnEmptyPage) {
  constexpr std::size_t kSize = limits::kSearchPageBytes / 2;
  create("duplicates: true");
  std::vector<std::string> stored;
  for (int i = 0; i < 10; ++i) client->put(1, stored.emplace_back(value_for(i, kSize)));
  auto request = from_text<v1::SearchRequest>("key { integer: 1 }");
  request.set_snapshot_id(client->call(&Records::OpenSnapshot)->snapshot_id());
  client->put(1, "too late");

  std::vector<std::string> found;
  do {
    const auto page = client->call(&Records::Search, request);
    ASSERT_TRUE(page->found());
    ASSERT_EQ(page->more_values_size(), 1);
    found.insert(found.end(), {page->value().data(), page->more_values(0).data()});
    request.set_resume_token(page->resume_token());
  } while (!request.resume_token().empty());
  EXPECT_TRUE(found == stored);
}

TEST_F(Structures, AResumeTokenThatCannotApplyIsRefused) {
  create("duplicates: true", "many");
  const std::string search = "key { integer: 1 } resume_token: 'x'";
  EXPECT_THAT(client->ask(&Records::Search, search), FailsWith("INVALID_ARGUMENT", "one value"));
  EXPECT_THAT(client->ask(&Records::Search, "index: 'many' " + search),
              FailsWith("INVALID_ARGUMENT", "token"));
  EXPECT_THAT(client->ask(&Records::Batch, "operations { search { " + search + " } }"),
              FailsWith("INVALID_ARGUMENT", "resume_token"));
}

TEST_F(Structures, ASketchShowsLevelsAndSaysWhereItIsCutOff) {
  create("order: 4");
  client->fill(4, 1);
  const auto whole = client->call(&Admin::DescribeStructure);
  ASSERT_EQ(whole->levels_size(), 2);
  const auto& leaves = whole->levels(1).pages();
  ASSERT_EQ(leaves.size(), 2);
  EXPECT_EQ(whole->levels(0).pages(0).keys(0).integer(), 2);
  EXPECT_THAT(whole->levels(0).pages(0).children(),
              ::testing::ElementsAre(leaves[1].previous(), leaves[0].next()));
  EXPECT_TRUE(client->call(&Admin::DescribeStructure, "max_width: 1")->levels(1).cut_off());
  EXPECT_THAT(client->ask(&Admin::DescribeStructure, "max_width: 257"),
              FailsWith("INVALID_ARGUMENT"));
  EXPECT_THAT(client->ask(&Admin::DescribeStructure, "index: 'no'"), FailsWith("NOT_FOUND"));

  create("kind: INDEX_KIND_HASH", "hash");
  EXPECT_EQ(client->call(&Admin::DescribeStructure, "index: 'hash'")->directory_size(), 2);
}

TEST_F(Structures, CompactingGivesPagesBack) {
  create("lazy_delete: true");
  client->fill(10'000, 100);
  client->call(&Records::DeleteRange, "range { start { integer: 100 } }");
  const auto report = client->call(&Admin::Compact, "all: true");
  EXPECT_LT(report->pages_after(), report->pages_before());
  EXPECT_EQ(client->get(99), value_for(99, 100));
  EXPECT_THAT(client->ask(&Admin::Compact, "index: 'a' all: true"), FailsWith("INVALID_ARGUMENT"));
  EXPECT_THAT(client->ask(&Admin::Compact, "index: 'a'"), FailsWith("NOT_FOUND"));
}

TEST_F(Structures, WaitingCompactionsHoldUpNoRead) {
  client->fill(10, 1);
  disk->stall_syncs(true);
  std::vector<std::future<bool>> compactions(12);
  for (auto& compaction : compactions) {
    compaction =
        std::async(std::launch::async, [&] { return client->call(&Admin::Compact).status.ok(); });
  }
  EXPECT_TRUE(calls_come_to(compactions.size()));
  EXPECT_EQ(client->scan().keys.size(), 10);
  EXPECT_EQ(client->call(&Admin::DescribeStructure)->depth(), 1);
  disk->stall_syncs(false);
  for (auto& compaction : compactions) EXPECT_TRUE(compaction.get());
}

class BulkLoads : public Structures {
 protected:
  struct Load {
    explicit Load(const Stubs& stubs)
        : writer(stubs.records->BulkLoad(&context, &reply.response)) {}

    void send(const std::string& text) const {
      writer->Write(from_text<v1::BulkLoadRequest>(text));
    }
    std::string finish() {
      reply.status = writer->Finish();
      return reply.text();
    }

    CallContext context;
    Reply<v1::BulkLoadResponse> reply;
    std::unique_ptr<grpc::ClientWriter<v1::BulkLoadRequest>> writer;
  };

  void SetUp() override { create(""); }

  static std::string record(int key) {
    return fmt::format("integer_keys: {} values {{ sizes: 1 data: 'v' }} ", key);
  }

  std::string load(const std::vector<std::string>& requests) {
    Load stream(*client);
    for (const std::string& request : requests) stream.send(request);
    stream.writer->WritesDone();
    return stream.finish();
  }
};

TEST_F(BulkLoads, RecordsAppearTogetherOnCommit) {
  Load stream(*client);
  for (int key = 0; key < 200; ++key) stream.send(record(key));
  EXPECT_EQ(client->get(0), "absent");
  stream.send("commit: true");
  EXPECT_EQ(stream.finish(), "records: 200");
  EXPECT_EQ(client->scan().keys.size(), 200);
}

TEST_F(BulkLoads, AnyOtherEndIsExplainedAndChangesNothing) {
  EXPECT_THAT(load({}), FailsWith("ABORTED", "commit"));
  EXPECT_THAT(load({record(1)}), FailsWith("ABORTED", "commit"));
  EXPECT_THAT(load({record(2), record(1), "commit: true"}), FailsWith("INVALID_ARGUMENT"));
  EXPECT_THAT(load({record(1), "integer_keys: 2 commit: true"}),
              FailsWith("INVALID_ARGUMENT", "0 values but 1 keys"));
  EXPECT_THAT(load({"integer_keys: 1 values { sizes: 9 }"}),
              FailsWith("INVALID_ARGUMENT", "add up"));
  EXPECT_THAT(load({"fill_factor: nan commit: true"}), FailsWith("INVALID_ARGUMENT", "fill"));
  EXPECT_THAT(load({"index: 'no' commit: true"}), FailsWith("NOT_FOUND"));
  {
    Load cancelled(*client);
    cancelled.send(record(1));
    ASSERT_TRUE(calls_come_to(1));
    cancelled.context.TryCancel();
    ASSERT_TRUE(calls_come_to(0));
  }
  EXPECT_EQ(load({record(5) + "commit: true"}), "records: 1");
  EXPECT_THAT(load({record(6) + "commit: true"}), FailsWith("FAILED_PRECONDITION"));
}

TEST_F(BulkLoads, ASilentOneIsEndedAndGivesUpItsPlace) {
  serve({.load_patience = std::chrono::milliseconds(50)});
  for (std::size_t i = 0; i <= limits::kMaxBulkLoads; ++i) {
    Load silent(*client);
    silent.send(record(1));
    EXPECT_THAT(silent.finish(), FailsWith("ABORTED", "sent nothing"));
  }
  EXPECT_TRUE(calls_come_to(0));
  EXPECT_EQ(client->get(1), "absent");
}

}  // namespace
}  // namespace keyleaf::testing
