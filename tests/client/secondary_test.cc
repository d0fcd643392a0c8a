// Secondary indexes over documents, through the library.
#include <vector>

#include "client/daemon_test.h"

namespace keyleaf::client {
namespace {

using ::testing::ElementsAre;

class Secondary : public DaemonTest {
 protected:
  void SetUp() override {
    ASSERT_TRUE(client.create_index("people", {.key_type = KeyType::kBytes}));
    ASSERT_TRUE(client.insert("people", "cy", R"({"city":"Lima","mail":"c","size":10})"));
    ASSERT_TRUE(client.insert("people", "ann", R"({"city":"Lima","mail":"a","size":9.5})"));
    ASSERT_TRUE(client.insert("people", "bo", R"({"city":"Rome","mail":"b"})"));
    ASSERT_TRUE(client.create_index("city", {.on = "people", .path = "city"}));
    ASSERT_TRUE(client.create_index("mail", {.on = "people", .path = "mail", .unique = true}));
    ASSERT_TRUE(
        client.create_index("size", {.key_type = KeyType::kFloat, .on = "people", .path = "size"}));
  }

  void note(std::span<const KeyView> base_keys) {
    for (const KeyView& key : base_keys)
      noted.emplace_back(std::string(std::get<std::string_view>(key)));
  }

  std::vector<Key> noted;
};

TEST_F(Secondary, DescribesItself) {
  const IndexStats stats = client.stats("size").value();
  EXPECT_EQ(stats.info.options.path, "size");
  EXPECT_EQ(stats.info.options.key_type, KeyType::kFloat);
  EXPECT_EQ(stats.left_out, 1U);
  EXPECT_TRUE(client.get_index("mail").value().options.unique);
}

TEST_F(Secondary, SearchesNameTheBaseKey) {
  EXPECT_EQ(client.search("city", "Lima").value().base_key, Key("ann"));
  EXPECT_EQ(client.search_with_digest("city", "Rome").value().base_key, Key("bo"));
  EXPECT_EQ(client.search("people", "bo").value().base_key, std::nullopt);
  const std::vector<Operation> searches{{Action::kSearch, "mail", "c"}};
  EXPECT_EQ(client.batch(searches).value().at(0).base_key, Key("cy"));
  EXPECT_EQ(client.transact({.operations = searches}).value().answers.at(0).base_key, Key("cy"));
}

TEST_F(Secondary, AllValuesOfAKeyNameTheirsAlsoBeyondOnePage) {
  const auto keep = [this](const Answer& found) {
    noted.push_back(found.base_key.value());
    return Result<>();
  };
  ASSERT_TRUE(client.search_with_base_keys("city", "Lima", keep));
  const std::string large = R"({"city":"Oslo","a":")" + std::string(700'000, 'a') + "\"}";
  for (const char* key : {"x", "y", "z"}) ASSERT_TRUE(client.insert("people", key, large));
  ASSERT_TRUE(client.search_with_base_keys("city", "Oslo", keep));
  EXPECT_THAT(noted, ElementsAre(Key("ann"), Key("cy"), Key("x"), Key("y"), Key("z")));
}

TEST_F(Secondary, BatchesOfRangesAndPipelinesNameThem) {
  const std::vector<ShortRange> ranges{{{"Rome", "Rome"}}, {{"X", "Y"}}, {{"Lima", "Lima"}}};
  ASSERT_TRUE(client.ranges_with_base_keys("city", ranges, [this](auto, auto rows, auto base_keys) {
    EXPECT_EQ(rows.size(), base_keys.size());
    note(base_keys);
    return Result<>();
  }));
  Pipeline pipeline =
      client.pipeline("mail", [this](const auto& reply) { note(reply.base_keys); }).value();
  PipelineBatch batch;
  for (const char* key : {"c", "absent", "b"}) batch.add(Action::kSearch, key);
  ASSERT_TRUE(pipeline.send(batch) && pipeline.finish());
  EXPECT_THAT(noted, ElementsAre(Key("bo"), Key("ann"), Key("cy"), Key("cy"), Key("bo")));
}

TEST_F(Secondary, ATransactionFindsAFloatKeyThatItsRangeHasRead) {
  ASSERT_TRUE(client.run_transaction([this](Transaction& txn) {
    EXPECT_EQ(txn.range("size", {}, &noted).value().size(), 2U);
    // As text, "10" would come before "9.5", and "1e1" is another key.
    for (const Key& key : {Key("10"), Key("1e1"), Key(10), Key("9.5")}) {
      EXPECT_TRUE(txn.get("size", key).value().has_value()) << text_of(key);
    }
    return Result<>();
  }));
  EXPECT_THAT(noted, ElementsAre(Key("ann"), Key("cy")));
}

TEST_F(Secondary, AWriteThatRepeatsAUniqueKeyNamesTheIndex) {
  const Answer answer = client.insert("people", "di", R"({"mail":"a"})").value();
  EXPECT_EQ(answer.outcome, Outcome::kNotUnique);
  EXPECT_EQ(answer.unique_index, "mail");
  const auto committed = client.run_transaction([](Transaction& txn) {
    txn.insert("people", "di", R"({"mail":"a"})");
    return Result<>();
  });
  ASSERT_EQ(failure_of(committed), ErrorCode::kFailedPrecondition);
  EXPECT_THAT(committed.error().message, ::testing::HasSubstr("unique index \"mail\""));
}

TEST_F(Secondary, ARangeNamesThemInKeyOrder) {
  ASSERT_TRUE(
      client.range("city", {.reverse = true, .keys_only = true}, [this](const RangeChunk& chunk) {
        noted.insert(noted.end(), chunk.base_keys.begin(), chunk.base_keys.end());
        return Result<>();
      }));
  EXPECT_THAT(noted, ElementsAre(Key("bo"), Key("cy"), Key("ann")));
}

}  // namespace
}  // namespace keyleaf::client
