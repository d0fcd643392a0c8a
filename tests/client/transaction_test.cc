// Transactions, against a real daemon.
#include <map>
#include <random>
#include <thread>
#include <vector>

#include "client/daemon_test.h"
#include "keyleaf/limits.h"

namespace keyleaf::client {
namespace {

std::string listing(const std::vector<Entry>& entries) {
  std::string text;
  for (const Entry& entry : entries)
    text += text_of(entry.key) + "=" + text_of(std::optional(entry.value)) + " ";
  return text;
}

class Transactions : public DaemonTest {
 protected:
  void given(const std::vector<Entry>& entries) const {
    for (const auto& [key, value] : entries) ASSERT_TRUE(client.insert("", key, value));
  }

  // How many runs it takes if, after the first, another client does something before the commit.
  int runs_despite(const std::function<void()>& interference,
                   const std::function<void(Transaction&)>& body) const {
    int runs = 0;
    EXPECT_TRUE(client.run_transaction([&](Transaction& txn) {
      body(txn);
      if (++runs == 1) interference();
      return Result<>();
    }));
    return runs;
  }

  auto writing(const Key& key, const Value& value) const {
    return [=, this] { given({{key, value}}); };
  }
};

TEST_F(Transactions, FailedChecksTellWhatTheyFoundAndRunTheOtherOperations) {
  given({{"a", "1"}});
  const TransactionReply reply =
      client
          .transact({.checks = {KeyExists{"", "a"}, KeyEquals{"", "a", "2"}, KeyExists{"", "b"},
                                KeyAbsent{"", "b"}},
                     .operations = {{Action::kInsert, "", "b", "main"}},
                     .otherwise = {{Action::kInsert, "", "b", "other"}}})
          .value();
  EXPECT_FALSE(reply.committed);
  EXPECT_THAT(reply.failed_checks,
              ::testing::ElementsAre(::testing::FieldsAre(1, true, Value("1")),
                                     ::testing::FieldsAre(2, false, std::nullopt)));
  EXPECT_EQ(reply.answers.at(0).outcome, Outcome::kInserted);
  EXPECT_EQ(stored("b"), "other");
}

TEST_F(Transactions, AnOperationThatCannotBeDoneUndoesTheRest) {
  given({{"word", "abc"}});
  const TransactionReply reply = client
                                     .transact({.operations = {{Action::kInsert, "", "b", "1"},
                                                               {Action::kIncrement, "", "word"}}})
                                     .value();
  EXPECT_EQ(reply.failed_operation.value().position, 1U);
  EXPECT_EQ(reply.failed_operation.value().answer.outcome, Outcome::kNotANumber);
  const auto done = client.run_transaction([](Transaction& txn) {
    txn.insert("", "b", "1");
    txn.increment("", "word");
    return Result<>();
  });
  EXPECT_EQ(failure_of(done), ErrorCode::kFailedPrecondition);
  EXPECT_EQ(stored("b"), "absent");
}

TEST_F(Transactions, ADigestStandsForAValueUntilItChanges) {
  given({{"a", "1"}});
  const TransactionRequest unchanged{
      {KeyUnchanged{"", "a", client.search_with_digest("", "a").value().digest}}};
  EXPECT_TRUE(client.transact(unchanged).value().committed);
  given({{"a", "2"}});
  EXPECT_FALSE(client.transact(unchanged).value().committed);
}

TEST_F(Transactions, ConcurrentTransfersKeepTheirTotal) {
  constexpr std::int64_t kAccounts = 4;
  for (std::int64_t account = 0; account < kAccounts; ++account) given({{account, "1000"}});
  const auto transfer = [&](const std::vector<Key>& keys) {
    return client.run_transaction([&](Transaction& txn) {
      const auto balances = txn.get_many("", keys).value();
      txn.insert("", keys[0], std::to_string(std::stoi(text_of(balances[0])) - 7));
      txn.insert("", keys[1], std::to_string(std::stoi(text_of(balances[1])) + 7));
      txn.increment("", kAccounts);
      return Result<>();
    });
  };
  std::vector<std::jthread> tellers;
  tellers.reserve(kAccounts);
  for (std::int64_t from = 0; from < kAccounts; ++from) {
    tellers.emplace_back([&, from] {
      for (int turn = 0; turn < 50; ++turn)
        EXPECT_TRUE(transfer({from, (from + 1 + turn % 3) % kAccounts}));
    });
  }
  tellers.clear();
  int total = 0;
  for (std::int64_t account = 0; account < kAccounts; ++account)
    total += std::stoi(stored(account));
  EXPECT_EQ(total, 4000);
  EXPECT_EQ(stored(kAccounts), "200");
}

TEST_F(Transactions, WriteSkewIsRefused) {
  given({{"ada", "on call"}, {"bob", "on call"}});
  const auto leave = [](const std::string& who, const std::string& other) {
    return [=](Transaction& txn) {
      if (txn.get("", other).value()) txn.remove("", who);
      return Result<>();
    };
  };
  const auto bob_leaves = [&] { ASSERT_TRUE(client.run_transaction(leave("bob", "ada"))); };
  EXPECT_EQ(runs_despite(bob_leaves, leave("ada", "bob")), 2);
  EXPECT_EQ(stored("ada"), "on call");
  EXPECT_EQ(stored("bob"), "absent");
}

TEST_F(Transactions, APhantomIsAConflictOnlyInThePartOfARangeThatWasRead) {
  given({{"job/2", ""}, {"job/4", ""}, {"job/6", ""}});
  const auto read_two = [](Transaction& txn) {
    EXPECT_TRUE(txn.range("", {.range = {.prefix = "job/"}, .limit = 2}));
  };
  EXPECT_EQ(runs_despite(writing("job/5", ""), read_two), 1);
  EXPECT_EQ(runs_despite(writing("job/3", ""), read_two), 2);
  EXPECT_EQ(
      runs_despite(writing("new", ""), [](Transaction& txn) { EXPECT_TRUE(txn.get("", "new")); }),
      2);
}

TEST_F(Transactions, LargeValuesAreCheckedWithoutBeingSentBack) {
  const std::vector<Key> keys{1, 2, 3, 4, 5, 6};
  for (const Key& key : keys) given({{key, std::string(limits::kMaxValueBytes, 'a')}});
  const auto read_all = [&](Transaction& txn) { EXPECT_TRUE(txn.get_many("", keys)); };
  EXPECT_EQ(runs_despite(writing(7, "apart"), read_all), 1);
  EXPECT_EQ(runs_despite(writing(2, std::string(limits::kMaxValueBytes, 'b')), read_all), 2);
}

TEST_F(Transactions, IncrementsDoNotConflict) {
  EXPECT_EQ(runs_despite(writing("n", "10"), [](Transaction& txn) { txn.increment("", "n"); }), 1);
  EXPECT_EQ(stored("n"), "11");
}

TEST_F(Transactions, AKeyNeverShowsTwoValuesInOneRun) {
  given({{"a", "old"}});
  std::vector<std::string> seen;
  ASSERT_TRUE(client.run_transaction([&](Transaction& txn) -> Result<> {
    seen.push_back(text_of(txn.get("", "a").value()));
    given({{"a", "new"}});
    seen.push_back(text_of(txn.get("default", "a").value()));
    const auto all = txn.range("");
    if (!all) return std::unexpected(all.error());
    seen.push_back(listing(*all));
    return {};
  }));
  EXPECT_THAT(seen, ::testing::ElementsAre("old", "old", "new", "new", "a=new "));
}

// Does random things to a transaction, and the same to a map.
class ModelledTransaction {
 public:
  explicit ModelledTransaction(std::mt19937& random, std::map<std::int64_t, int>& model)
      : random_(random), model_(model) {}

  void step(Transaction& txn) {
    const std::int64_t key = below(12);
    switch (below(5)) {
      case 0: return txn.insert("", key, std::to_string(model_[key] = below(100)));
      case 1: model_.erase(key); return txn.remove("", key);
      case 2: model_[key] += 3; return txn.increment("", key, 3);
      case 3: return compare_key(txn, key);
      default: return compare_range(txn, key, key + below(12));
    }
  }

 private:
  int below(int bound) { return std::uniform_int_distribution(0, bound - 1)(random_); }

  void compare_key(Transaction& txn, std::int64_t key) {
    EXPECT_EQ(text_of(txn.get("", key).value()),
              model_.contains(key) ? std::to_string(model_[key]) : "absent");
  }

  void compare_range(Transaction& txn, std::int64_t first, std::int64_t last) {
    const ShortRange query{{first, last}, below(2) == 0, static_cast<std::uint64_t>(below(4))};
    std::vector<Entry> wanted;
    for (const auto& [key, value] : model_) {
      if (key >= first && key <= last) wanted.push_back({key, std::to_string(value)});
    }
    if (query.reverse) std::ranges::reverse(wanted);
    if (query.limit > 0 && wanted.size() > query.limit) wanted.resize(query.limit);
    EXPECT_EQ(listing(txn.range("", query).value()), listing(wanted));
  }

  std::mt19937& random_;
  std::map<std::int64_t, int>& model_;
};

TEST_F(Transactions, ReadsSeeTheirOwnWritesAsAMapWould) {
  std::mt19937 random(1);
  std::map<std::int64_t, int> model;
  const auto act = [&](Transaction& txn) {
    for (int step = 0; step < 16; ++step) ModelledTransaction(random, model).step(txn);
    return Result<>();
  };
  for (int round = 0; round < 100; ++round)
    ASSERT_TRUE(client.run_transaction(act, {.max_runs = 1}));
}

TEST_F(Transactions, AnErrorCountsOnlyIfTheReadsBehindItHeldAtOneMoment) {
  given({{"a", "1"}, {"b", "1"}});
  int runs = 0;
  const auto done = client.run_transaction([&](Transaction& txn) -> Result<> {
    const auto a = txn.get("", "a").value();
    if (++runs == 1) given({{"a", "2"}, {"b", "2"}});
    txn.insert("", "c", "never");
    return fail(ErrorCode::kInvalidArgument, a == txn.get("", "b").value() ? "equal" : "torn");
  });
  EXPECT_EQ(done.error().message, "equal");
  EXPECT_EQ(stored("c"), "absent");
}

TEST_F(Transactions, EndlessConflictsEndAtTheBound) {
  int runs = 0;
  const auto spoil = [&](Transaction& txn) {
    EXPECT_TRUE(txn.get("", "a"));
    given({{"a", std::to_string(++runs)}});
    return Result<>();
  };
  EXPECT_EQ(failure_of(client.run_transaction(spoil, {.max_runs = 3})), ErrorCode::kAborted);
  EXPECT_EQ(runs, 3);
}

TEST_F(Transactions, OwnWritesAreNotGuessedAtWhereKeysHaveManyValues) {
  ASSERT_TRUE(client.create_index("tags", {.duplicates = true}));
  ASSERT_TRUE(client.create_index("points", {.fields = 2}));
  ASSERT_TRUE(client.create_index("by_y", {.on = "points", .field = 2}));
  ASSERT_TRUE(client.insert("tags", 1, "a") && client.insert("tags", 1, "b"));
  ASSERT_TRUE(client.run_transaction([](Transaction& txn) {
    EXPECT_EQ(listing(txn.range("tags", {.reverse = true, .limit = 1}).value()), "1=b ");
    EXPECT_EQ(text_of(txn.get("tags", 1).value()), "a");
    txn.insert("tags", 1, "c");
    EXPECT_EQ(failure_of(txn.get("tags", 1)), ErrorCode::kFailedPrecondition);
    EXPECT_TRUE(txn.get("tags", 2) && txn.range("by_y"));
    txn.insert("points", 1, std::string(record_bytes(Fields{1, 5})));
    EXPECT_EQ(txn.get("points", 1).value(), Value(Fields{1, 5}));
    EXPECT_EQ(failure_of(txn.range("by_y")), ErrorCode::kFailedPrecondition);
    return Result<>();
  }));
}

}  // namespace
}  // namespace keyleaf::client
