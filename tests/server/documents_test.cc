// Secondary indexes by path, as plain gRPC clients see them.
#include "server/served_database.h"

namespace keyleaf::testing {
namespace {

class ServedDocuments : public ServedDatabase {
 protected:
  // The records 1 and 2 are {"a":"x","n":1.5} and {"a":"x"}.
  void create(const std::string& options) const {
    client->put(1, R"({"a":"x","n":1.5})");
    client->put(2, R"({"a":"x"})");
    ASSERT_TRUE(client->call(&Admin::CreateIndex, "index: 'by' options { on: '' " + options + " }")
                    .status.ok());
  }
  std::string first_chunk(const std::string& text) const {
    v1::RangeSearchResponse response;
    client->open_range(from_text<v1::RangeSearchRequest>("index: 'by' " + text))->Read(&response);
    return without_revision(response);
  }
};

TEST_F(ServedDocuments, EveryFormOfReadNamesTheBaseKeys) {
  using ::testing::EndsWith;
  create("path: 'a'");
  const std::string search = "index: 'by' key { data: 'x' }";
  const std::string columns = "base_keys { integer_keys: 1 integer_keys: 2 }";
  EXPECT_THAT(client->ask(&Records::Search, search),
              EndsWith("base_keys { integer: 1 } base_keys { integer: 2 }"));
  EXPECT_THAT(client->ask(&Records::Batch, "operations { search { " + search + " } }"),
              EndsWith("base_key { integer: 1 } }"));
  EXPECT_EQ(first_chunk("keys_only: true"),
            R"(entries { key { data: "x" } base_key { integer: 1 } } )"
            R"(entries { key { data: "x" } base_key { integer: 2 } } count: 2)");
  EXPECT_THAT(first_chunk("by_column: true"), EndsWith(columns));
  EXPECT_THAT(client->ask(&Records::RangeBatch, "index: 'by' queries {}"), EndsWith(columns));

  const PipelineStream pipeline = client->open_pipeline();
  pipeline->Write(
      from_text<v1::PipelineRequest>("index: 'by' actions: [ACTION_SEARCH, ACTION_SEARCH] "
                                     "byte_keys { sizes: [1, 1] data: 'wx' }"));
  v1::PipelineResponse answers;
  pipeline->Read(&answers);
  EXPECT_THAT(without_revision(answers), EndsWith("base_keys { integer_keys: 1 }"));

  CallContext context;
  v1::WatchResponse events;
  client->records
      ->Watch(&context, from_text<v1::WatchRequest>("index: 'by' initial: true by_column: true"))
      ->Read(&events);
  ASSERT_EQ(events.events_size(), 2);
  EXPECT_EQ(events.events(1).base_key().integer(), 2);
}

TEST_F(ServedDocuments, ADigestOfWhatWasReadServesInACheck) {
  create("path: 'a'");
  v1::TransactRequest request;
  v1::KeyCheck& key = *request.add_checks()->mutable_key() =
      from_text<v1::KeyCheck>("index: 'by' key { data: 'x' }");
  key.set_digest(
      client->call(&Records::Search, "index: 'by' key { data: 'x' } with_digest: true")->digest());
  v1::RangeCheck& range = *request.add_checks()->mutable_range();
  range.set_index("by");
  range.set_digest(from_text<v1::RangeSearchResponse>(first_chunk("with_digest: true")).digest());
  EXPECT_TRUE(client->call(&Records::Transact, request)->committed());
  client->put(0, R"({"a":"x","n":1.5})");
  EXPECT_EQ(client->call(&Records::Transact, request)->failed_checks_size(), 2);
}

TEST_F(ServedDocuments, AUniqueIndexOfFloatsRefusesARepeatAndCountsWhatItLeavesOut) {
  create("path: 'n' key_type: KEY_TYPE_FLOAT unique: true");
  const std::string insert = R"(key { integer: 3 } value { data: '{"n":15e-1}' })";
  EXPECT_EQ(client->ask(&Records::Insert, insert),
            R"(outcome: OUTCOME_NOT_UNIQUE unique_index: "by")");
  EXPECT_EQ(client->ask(&Records::Transact, "operations { insert { " + insert + " } }"),
            R"(failed_operation { answer { outcome: OUTCOME_NOT_UNIQUE unique_index: "by" } })");
  const v1::IndexStats stats = client->call(&Records::GetStats, "index: 'by'")->stats();
  EXPECT_EQ(stats.left_out(), 1);
  EXPECT_EQ(stats.info().options().ShortDebugString(),
            "kind: INDEX_KIND_BPLUS key_type: KEY_TYPE_FLOAT storage: STORAGE_INLINE "
            R"(on: "default" path: "n" unique: true)");
  EXPECT_THAT(
      client->ask(&Admin::CreateIndex, "index: 'a' options { on: '' path: 'a' unique: true }"),
      FailsWith("FAILED_PRECONDITION", "records 1 and 2"));
}

}  // namespace
}  // namespace keyleaf::testing
