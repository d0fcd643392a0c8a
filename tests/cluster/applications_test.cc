// Transactions, watches, leases and locks through real nodes, while the leader fails.
#include <csignal>
#include <deque>
#include <future>
#include <latch>
#include <thread>

#include "cluster/group_test.h"

namespace keyleaf::testing {
namespace {

class ApplicationsInAFailover : public GroupTest, public ::testing::WithParamInterface<int> {
 protected:
  static constexpr std::int64_t kAccounts = 4;

  // Returns a client that talks to the leader first.
  client::Client found_with_client() {
    leader_ = found();
    return group->client(leader_);
  }
  void fail_the_leader() { group->process(leader_).signal(GetParam()); }
  void bring_it_back() {
    group->kill(leader_);
    group->start(leader_);
  }

  static std::int64_t amount(const client::Value& value) {
    return std::stoll(std::get<std::string>(value));
  }

  // Moves one unit on to the next account, and counts that under the key -1.
  static client::Result<> transfer(client::Transaction& txn, std::int64_t from) {
    for (const auto& [account, change] : {std::pair(from, -1), {(from + 1) % kAccounts, 1}}) {
      const auto held = txn.get({}, account);
      if (!held) return std::unexpected(held.error());
      txn.insert({}, account, std::to_string(amount(held->value()) + change));
    }
    txn.increment({}, -1);
    return {};
  }

 private:
  NodeNumber leader_ = 0;
};

TEST_P(ApplicationsInAFailover, TransfersKeepTheirTotalAndAWatchSeesEachOnce) {
  constexpr std::int64_t kEach = 60;
  const client::Client db = found_with_client();
  client::Revision start{};
  for (std::int64_t account = 0; account < kAccounts; ++account) {
    start = db.insert({}, account, "1000").value().revision;
  }
  std::map<client::Key, client::Value> copy;
  std::atomic<std::int64_t> seen = 0;
  const std::jthread watcher([&](const std::stop_token& stop) {
    const auto follow = [&](const client::WatchUpdate& update) {
      for (const client::WatchEvent& event : update.events) {
        copy[event.key] = event.value.value();
        if (event.key == client::Key(-1)) {
          EXPECT_EQ(amount(*event.value), ++seen);
        }
      }
      return client::WatchStep::kContinue;
    };
    std::ignore = db.with_stop_token(stop).watch({}, {.after = start}, follow);
  });

  std::deque<std::future<void>> movers;
  std::latch halfway(kAccounts + 1);
  for (std::int64_t from = 0; from < kAccounts; ++from) {
    movers.push_back(std::async(std::launch::async, [&, from] {
      for (std::int64_t i = 0; i < kEach; ++i) {
        if (i == kEach / 2) halfway.arrive_and_wait();
        EXPECT_TRUE(db.run_transaction([&](auto& txn) { return transfer(txn, from); }));
      }
    }));
  }
  EXPECT_TRUE(eventually([&] { return seen > 0; }));
  halfway.arrive_and_wait();
  fail_the_leader();
  movers.clear();

  ASSERT_TRUE(eventually([&] { return seen == kAccounts * kEach; }));
  for (std::int64_t account = 0; account < kAccounts; ++account) {
    EXPECT_EQ(amount(copy.at(account)), 1000);
    EXPECT_EQ(db.search({}, account).value().value, copy.at(account));
  }
  bring_it_back();
  expect_identical();
}

TEST_P(ApplicationsInAFailover, ALockKeepsItsHolderAndItsLineAndKeysStillExpire) {
  using std::chrono::minutes;
  const client::Client db = found_with_client();
  client::Lock first = db.lock("job", {.ttl = minutes(1)}).value();
  const client::LeaseId waiter = db.grant_lease(minutes(1)).value().id;
  const client::LockClaim place = db.claim_lock("job", waiter).value();
  db.insert({}, 1, "brief", {.ttl = std::chrono::milliseconds(200)}).value();
  db.insert({}, 2, "with the lock", {.lease = first.lease().id()}).value();
  fail_the_leader();

  const auto holds = [&](client::FencingToken token) {
    return db.transact({.checks = {client::LockHeld{"job", token}}}).value().committed;
  };
  EXPECT_TRUE(holds(first.token()));
  EXPECT_FALSE(holds(place.token));
  EXPECT_TRUE(eventually([&] { return !db.search({}, 1).value().value; }));
  EXPECT_TRUE(db.search({}, 2).value().value);
  first.unlock().value();
  EXPECT_FALSE(holds(first.token()));
  EXPECT_TRUE(holds(place.token));
  bring_it_back();
  expect_identical();
  EXPECT_EQ(keyleaf("range --count"), prints("0\n"));
}

TEST_P(ApplicationsInAFailover, ExactlyOneOfThoseWhoRaceForAUniqueKeyGetsIt) {
  constexpr std::int64_t kRacers = 3;
  constexpr std::int64_t kNames = 60;
  const client::Client db = found_with_client();
  ASSERT_EQ(keyleaf("create users").status, 0);
  ASSERT_EQ(keyleaf("create by_name --on users --path name --unique").status, 0);
  std::atomic<std::int64_t> winners = 0;
  std::latch halfway(kRacers + 1);
  std::deque<std::future<void>> racers;
  for (std::int64_t racer = 0; racer < kRacers; ++racer) {
    racers.push_back(std::async(std::launch::async, [&, racer] {
      for (std::int64_t name = 0; name < kNames; ++name) {
        if (name == kNames / 2) halfway.arrive_and_wait();
        const auto answer =
            db.insert("users", racer * kNames + name, fmt::format(R"({{"name":"n{}"}})", name));
        if (answer.value().outcome == client::Outcome::kInserted) ++winners;
      }
    }));
  }
  halfway.arrive_and_wait();
  fail_the_leader();
  for (std::future<void>& racer : racers) racer.get();
  EXPECT_EQ(winners, kNames);
  bring_it_back();
  expect_identical();
  EXPECT_EQ(keyleaf("--index by_name range --count"), prints("60\n"));
}

INSTANTIATE_TEST_SUITE_P(Signals, ApplicationsInAFailover, ::testing::Values(SIGKILL, SIGSTOP));

}  // namespace
}  // namespace keyleaf::testing
