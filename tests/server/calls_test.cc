// The calls that take one request and give one response.
#include <string>

#include "server/served_database.h"

namespace keyleaf::testing {
namespace {

using namespace std::string_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

using Calls = ServedDatabase;

TEST_F(Calls, TheDefaultIndexReadsAsEmptyUntilItsFirstInsert) {
  EXPECT_EQ(client->get(1), "absent");
  EXPECT_EQ(client->scan().responses, 1);
  EXPECT_TRUE(client->call(&Admin::GetIndex)->info().unborn());
  EXPECT_EQ(client->ask(&Records::Insert, "key { data: 'k' } value { data: '' }"),
            "outcome: OUTCOME_INSERTED");
  EXPECT_EQ(client->ask(&Admin::GetIndex),
            "info { name: \"default\" options { kind: INDEX_KIND_BPLUS key_type: KEY_TYPE_BYTES "
            "storage: STORAGE_INLINE } records: 1 }");
  EXPECT_EQ(client->ask(&Records::Search, "key { data: 'k' }"), "found: true value { data: \"\" }");
}

TEST_F(Calls, InsertOverwritesUnlessGivenACondition) {
  const auto insert = [&](const std::string& rest) {
    return client->ask(&Records::Insert, "key { integer: -7 } " + rest);
  };
  EXPECT_EQ(insert("value { data: 'a' } if_absent: true"), "outcome: OUTCOME_INSERTED");
  EXPECT_EQ(insert("value { data: 'b' } if_absent: false"), "outcome: OUTCOME_REPLACED");
  EXPECT_EQ(insert("value { data: 'c' } if_absent: true"),
            "outcome: OUTCOME_EXISTS current { data: \"b\" }");
  EXPECT_EQ(insert("value { data: 'c' } expected { data: 'a' }"),
            "outcome: OUTCOME_MISMATCH current { data: \"b\" }");
  EXPECT_EQ(insert("value { data: 'c' } expected { data: 'b' }"), "outcome: OUTCOME_REPLACED");
  EXPECT_EQ(client->get(-7), "c");
}

TEST_F(Calls, DeleteReturnsWhatItRemoved) {
  client->put(1, "a");
  EXPECT_EQ(client->ask(&Records::Delete, "key { integer: 1 } expected { data: 'b' }"),
            "outcome: OUTCOME_MISMATCH value { data: \"a\" }");
  EXPECT_EQ(client->ask(&Records::Delete, "key { integer: 1 }"),
            "outcome: OUTCOME_DELETED value { data: \"a\" } deleted: 1");
  EXPECT_EQ(client->ask(&Records::Delete, "key { integer: 1 }"), "outcome: OUTCOME_NOT_FOUND");
}

TEST_F(Calls, NulAndFfSurviveInKeysAndValues) {
  client->ask(&Records::Insert, R"(key { data: '\0\xff' } value { data: '\xff\0\xfe' })");
  EXPECT_EQ(client->call(&Records::Search, R"(key { data: '\0\xff' })")->value().data(),
            "\xff\0\xfe"s);
  EXPECT_EQ(client->scan(R"(range { prefix: '\0' })")->entries(0).key().data(), "\0\xff"s);
}

TEST_F(Calls, ARecordIndexTakesFieldsOrBytesAndAnswersWithFields) {
  client->ask(&Admin::CreateIndex, "index: 'r' options { fields: 2 }");
  client->ask(&Records::Insert,
              "index: 'r' key { integer: 1 } value { record { fields: [1, -2] } }");
  client->ask(&Records::Insert,
              R"(index: 'r' key { integer: 2 } value { data: '\2\0\0\0\0\1\0\0' })");
  EXPECT_EQ(client->ask(&Records::Search, "index: 'r' key { integer: 1 }"),
            "found: true value { record { fields: 1 fields: -2 } }");
  EXPECT_THAT(client->scan("index: 'r'")->entries(1).value().record().fields(),
              ElementsAre(2, 256));
}

TEST_F(Calls, ABatchRunsInOrderAcrossIndexes) {
  client->ask(&Admin::CreateIndex, "index: 'h' options { kind: INDEX_KIND_HASH }");
  EXPECT_EQ(client->ask(&Records::Batch, R"(
      operations { insert { key { integer: 1 } value { data: 'a' } } }
      operations { search { index: 'h' key { integer: 1 } } }
      operations { search { key { integer: 1 } } }
      operations { remove { key { integer: 1 } } })"),
            "answers { outcome: OUTCOME_INSERTED } answers { outcome: OUTCOME_NOT_FOUND } "
            "answers { outcome: OUTCOME_FOUND value { data: \"a\" } } "
            "answers { outcome: OUTCOME_DELETED value { data: \"a\" } }");
  EXPECT_EQ(client->ask(&Records::Batch), "");
}

TEST_F(Calls, ABatchOmitsTheValuesThatWouldNotFitItsResponse) {
  client->fill(1, limits::kMaxValueBytes);
  v1::BatchRequest request;
  for (int i = 0; i < 5; ++i)
    request.add_operations()->mutable_search()->mutable_key()->set_integer(0);
  const auto reply = client->call(&Records::Batch, request);
  EXPECT_EQ(reply->answers(2).value().data().size(), limits::kMaxValueBytes);
  EXPECT_EQ(reply->answers(3).ShortDebugString(), "outcome: OUTCOME_FOUND value_omitted: true");
}

TEST_F(Calls, DeleteRangeRemovesBothEnds) {
  client->fill(6, 8);
  EXPECT_EQ(client->ask(&Records::DeleteRange, "range { start { integer: 1 } end { integer: 3 } }"),
            "deleted: 3");
  EXPECT_THAT(client->scan().keys, ElementsAre(0, 4, 5));
  EXPECT_EQ(client->ask(&Records::DeleteRange, "range {}"), "deleted: 3");
}

TEST_F(Calls, IndexesAreCreatedListedAndDropped) {
  const std::string info =
      "{ name: \"h\" options { kind: INDEX_KIND_HASH key_type: KEY_TYPE_INTEGER fields: 10 "
      "order: 11 hash_function: HASH_FUNCTION_LOW_BITS storage: STORAGE_INLINE } }";
  EXPECT_EQ(client->ask(&Admin::CreateIndex, R"(index: 'h' options { kind: INDEX_KIND_HASH
                fields: 10 node_bytes: 512 hash_function: HASH_FUNCTION_LOW_BITS })"),
            "info " + info);
  EXPECT_THAT(client->ask(&Admin::ListIndexes), HasSubstr("indexes " + info));
  EXPECT_THAT(client->ask(&Admin::CreateIndex, "index: 'h'"), FailsWith("ALREADY_EXISTS"));
  EXPECT_EQ(client->ask(&Admin::DropIndex, "index: 'h'"), "");
  EXPECT_THAT(client->ask(&Admin::GetIndex, "index: 'h'"), FailsWith("NOT_FOUND"));
}

TEST_F(Calls, StatsCountWorkAndRequestsUntilReset) {
  client->ask(&Admin::CreateIndex, "index: 'default' options { order: 3 }");
  client->fill(3, 8);
  client->get(0);
  client->put(0, "a");
  client->scan();
  const v1::IndexStats stats = client->call(&Admin::ResetStats)->stats();
  EXPECT_EQ(stats.info().records(), 3);
  EXPECT_EQ(stats.splits(), 1);
  EXPECT_EQ(stats.tree().height(), 2);
  EXPECT_EQ(stats.latency().requests(), 4);
  EXPECT_GT(stats.latency().p50_microseconds(), 0);

  client->get(0);
  const v1::IndexStats later = client->call(&Records::GetStats)->stats();
  EXPECT_EQ(later.splits(), 0);
  EXPECT_EQ(later.tree().page_reads(), 2);
  EXPECT_EQ(later.latency().requests(), 1);
}

TEST_F(Calls, AHashHasItsOwnCounters) {
  client->ask(&Admin::CreateIndex, "index: 'h' options { kind: INDEX_KIND_HASH }");
  const v1::HashStats stats = client->call(&Records::GetStats, "index: 'h'")->stats().hash();
  EXPECT_EQ(stats.global_depth(), 1);
  EXPECT_EQ(stats.num_buckets(), 2);
}

TEST_F(Calls, CheckCoversOneIndexOrAll) {
  client->fill(1000, 40);
  client->ask(&Admin::CreateIndex, "index: 'other'");
  EXPECT_EQ(client->call(&Admin::Check, "index: 'other'")->records(), 0);
  const auto all = client->call(&Admin::Check, "all: true");
  EXPECT_EQ(all->indexes(), 2);
  EXPECT_EQ(all->records(), 1000);
  EXPECT_THAT(all->problems(), ElementsAre());
}

TEST_F(Calls, ASnapshotServesThePastUntilClosed) {
  client->put(1, "old");
  const std::string id =
      fmt::format("snapshot_id: {} ", client->call(&Records::OpenSnapshot)->snapshot_id());
  client->put(1, "new");
  client->put(2, "new");
  const std::string search = id + "key { integer: 1 }";
  const std::string batch = id + "operations { search { key { integer: 2 } } }";
  EXPECT_EQ(client->ask(&Records::Search, search), "found: true value { data: \"old\" }");
  EXPECT_EQ(client->ask(&Records::Batch, batch), "answers { outcome: OUTCOME_NOT_FOUND }");
  EXPECT_THAT(Stubs(address).scan(id).keys, ElementsAre(1));

  EXPECT_EQ(client->ask(&Records::CloseSnapshot, id), "");
  EXPECT_EQ(client->ask(&Records::CloseSnapshot, id), "");
  EXPECT_THAT(client->ask(&Records::Search, search), FailsWith("ABORTED", "open a new one"));
  EXPECT_THAT(client->ask(&Records::Batch, batch), FailsWith("ABORTED"));
  EXPECT_THAT(client->scan(id).text(), FailsWith("ABORTED"));
}

TEST_F(Calls, SnapshotsAreBoundedAndAForgottenOneExpires) {
  const auto open = [&](const std::string& text) {
    return client->call(&Records::OpenSnapshot, text);
  };
  const auto search = [&](std::uint64_t id) {
    return client->ask(&Records::Search, fmt::format("snapshot_id: {} key {{ integer: 1 }}", id));
  };
  std::uint64_t kept = 0;
  for (std::size_t i = 1; i < limits::kMaxClientSnapshots; ++i) {
    kept = open("idle_seconds: 3600")->snapshot_id();
  }
  const std::uint64_t forgotten = open("idle_seconds: 1")->snapshot_id();
  // Reading it would keep it alive, so its going shows as room for another.
  ASSERT_TRUE(eventually([&] { return open("").status.ok(); }));
  EXPECT_THAT(search(forgotten), FailsWith("ABORTED", "expired"));
  EXPECT_EQ(search(kept), "");
  EXPECT_THAT(open("").text(), FailsWith("RESOURCE_EXHAUSTED", "256 snapshots"));
}

// Each test here ends by checking that the database is as it was.
class BadInput : public ServedDatabase {
 protected:
  BadInput() {
    client->put(1, "kept");
    client->ask(&Admin::CreateIndex, "index: 'h' options { kind: INDEX_KIND_HASH }");
    client->ask(&Admin::CreateIndex, "index: 'r' options { fields: 2 }");
    client->ask(&Admin::CreateIndex, "index: 'b' options { key_type: KEY_TYPE_BYTES }");
    before_ = contents();
  }
  void TearDown() override { EXPECT_EQ(contents(), before_); }

  template <typename Method>
  void expect_invalid(Method method, const std::string& request, const std::string& cause) {
    EXPECT_THAT(client->ask(method, request), FailsWith("INVALID_ARGUMENT", cause));
  }

 private:
  std::string contents() const { return client->ask(&Admin::ListIndexes) + client->scan().text(); }

  std::string before_;
};

TEST_F(BadInput, AnUnsetFieldIsNamed) {
  expect_invalid(&Records::Insert, "value { data: 'a' }", "key is not set");
  expect_invalid(&Records::Insert, "key { integer: 1 } value {}", "value is not set");
  expect_invalid(&Records::Insert, "key { integer: 1 } value { record {} }", "no fields");
  expect_invalid(&Records::Insert, "key { integer: 1 } value { data: '' } expected {}",
                 "expected is not set");
  expect_invalid(&Records::Search, "key {}", "key is not set");
  expect_invalid(&Records::Delete, "", "key is not set");
  expect_invalid(&Records::Delete, "key { integer: 1 } expected {}", "expected is not set");
  expect_invalid(&Records::DeleteRange, "", "range is not set");
  expect_invalid(&Records::DeleteRange, "range { start {} }", "range.start is not set");
  expect_invalid(&Admin::CreateIndex, "", "index is not set");
  expect_invalid(&Admin::DropIndex, "", "index is not set");
  EXPECT_THAT(client->scan("range { end {} }").text(), FailsWith("INVALID_ARGUMENT", "range.end"));
}

TEST_F(BadInput, OptionsThatCannotHoldAreRefused) {
  expect_invalid(&Admin::CreateIndex, "index: 'x' options { kind: 9 }", "options.kind is 9");
  expect_invalid(&Admin::CreateIndex, "index: 'x' options { key_type: 9 }", "options.key_type");
  expect_invalid(&Admin::CreateIndex, "index: 'x' options { hash_function: 9 }", "hash_function");
  expect_invalid(&Admin::CreateIndex, "index: 'x' options { order: 0 }", "order");
  expect_invalid(&Admin::CreateIndex, "index: '../x'", "name");
  expect_invalid(&Admin::Check, "index: 'h' all: true", "both index and all");
  expect_invalid(&Records::OpenSnapshot, "idle_seconds: 3601", "limit of 3600");
}

TEST_F(BadInput, AKeyOrValueOfTheWrongShapeIsRefused) {
  const auto data = [](std::size_t size) { return "{ data: '" + std::string(size, 'x') + "' } "; };
  expect_invalid(&Records::Insert, "key { data: 'a' } value { data: 'a' }", "integer");
  expect_invalid(&Records::Search, "key { data: 'a' }", "integer");
  expect_invalid(&Records::Insert, "index: 'b' key " + data(513) + "value " + data(1), "512");
  expect_invalid(&Records::Insert, "key { integer: 1 } value " + data(limits::kMiB + 1), "value");
  expect_invalid(&Records::Insert, "key { integer: 1 } value " + data(5 * limits::kMiB),
                 "over the limit of 4194304");
  expect_invalid(&Records::Insert, "index: 'r' key { integer: 1 } value { record { fields: 1 } }",
                 "fields");
}

TEST_F(BadInput, OneBadOperationFailsItsWholeBatch) {
  const std::string good = "operations { insert { key { integer: 2 } value { data: 'a' } } } ";
  expect_invalid(&Records::Batch, good + "operations {}", "operations[1]: its kind is not set");
  expect_invalid(&Records::Batch, good + "operations { remove {} }", "operations[1]: key");
  expect_invalid(&Records::Batch,
                 good + "operations { search { key { integer: 1 } snapshot_id: 1 } }",
                 "its own snapshot_id");
  expect_invalid(&Records::Batch, good + "snapshot_id: 1", "can only search");
  EXPECT_THAT(client->ask(&Records::Batch,
                          good + "operations { search { index: 'x' key { integer: 1 } } }"),
              FailsWith("NOT_FOUND"));
  std::string too_many;
  for (std::size_t i = 0; i <= limits::kMaxBatchOperations; ++i) too_many += good;
  expect_invalid(&Records::Batch, too_many, "limit of 16384");
}

TEST_F(BadInput, AnUnknownIndexIsNamedByEveryCall) {
  const auto not_found = FailsWith("NOT_FOUND", "nowhere");
  const std::string index = "index: 'nowhere' ";
  EXPECT_THAT(client->ask(&Records::Insert, index + "key { integer: 1 } value { data: '' }"),
              not_found);
  EXPECT_THAT(client->ask(&Records::Search, index + "key { integer: 1 }"), not_found);
  EXPECT_THAT(client->ask(&Records::Delete, index + "key { integer: 1 }"), not_found);
  EXPECT_THAT(client->ask(&Records::DeleteRange, index + "range {}"), not_found);
  EXPECT_THAT(client->ask(&Records::GetStats, index), not_found);
  EXPECT_THAT(client->ask(&Admin::ResetStats, index), not_found);
  EXPECT_THAT(client->ask(&Admin::DropIndex, index), not_found);
  EXPECT_THAT(client->ask(&Admin::Check, index), not_found);
  EXPECT_THAT(client->scan(index).text(), not_found);
}

TEST_F(BadInput, AHashRefusesRanges) {
  EXPECT_THAT(client->scan("index: 'h'").text(), FailsWith("FAILED_PRECONDITION", "hash"));
  EXPECT_THAT(client->ask(&Records::DeleteRange, "index: 'h' range { end { integer: 1 } }"),
              FailsWith("FAILED_PRECONDITION", "hash"));
}

TEST_F(BadInput, AHugeNameGetsAShortStatus) {
  const auto reply = client->call(&Admin::GetIndex, "index: '" + std::string(100'000, 'x') + "'");
  EXPECT_THAT(reply.text(),
              ::testing::AnyOf(FailsWith("NOT_FOUND"), FailsWith("INVALID_ARGUMENT")));
  EXPECT_LE(reply.status.error_message().size(), limits::kMaxStatusBytes);
}

TEST_F(BadInput, GrpcItselfRefusesAHugeOrCompressedRequest) {
  EXPECT_THAT(to_text(client->put(2, std::string(limits::kMaxReceivedBytes, 'x'))),
              FailsWith("RESOURCE_EXHAUSTED", "larger than max"));
  auto request = from_text<v1::InsertRequest>("key { integer: 2 }");
  request.mutable_value()->set_data(std::string(100'000, 'x'));
  CallContext context;
  context.set_compression_algorithm(GRPC_COMPRESS_GZIP);
  v1::InsertResponse response;
  EXPECT_THAT(to_text(client->records->Insert(&context, request, &response)),
              FailsWith("UNIMPLEMENTED", "gzip"));
}

TEST_F(BadInput, AMessageThatDoesNotParseIsInvalid) {
  auto request = from_text<v1::InsertRequest>("key { integer: 2 } value { data: 'a' }");
  request.set_index("\xff");
  EXPECT_THAT(client->call(&Records::Insert, request).text(),
              FailsWith("INVALID_ARGUMENT", "not a valid keyleaf.v1.InsertRequest"));
}

}  // namespace
}  // namespace keyleaf::testing
