// Leases and locks, against a real daemon.
#include <csignal>
#include <future>
#include <thread>
#include <vector>

#include "client/daemon_test.h"

namespace keyleaf::client {
namespace {

using namespace std::chrono_literals;
using testing::eventually;

using Leases = DaemonTest;

TEST_F(Leases, TakeTheirKeysWithThem) {
  const LeaseId lease = client.grant_lease(1h).value().id;
  ASSERT_TRUE(client.insert("", "a", "1", {.lease = lease}));
  EXPECT_EQ(client.get_lifetime("", "a").value().lease, lease);
  EXPECT_EQ(client.renew_lease(lease).value().ttl, 1h);
  EXPECT_EQ(client.list_leases().value().at(0).id, lease);
  EXPECT_TRUE(client.transact({{LeaseAlive{lease}}}).value().committed);

  ASSERT_TRUE(client.revoke_lease(lease));
  EXPECT_EQ(stored("a"), "absent");
  EXPECT_EQ(failure_of(client.renew_lease(lease)), ErrorCode::kNotFound);
  EXPECT_FALSE(client.transact({{LeaseAlive{lease}}}).value().committed);
}

TEST_F(Leases, AKeptOneOutlivesItsTimeButNotItsOwner) {
  {
    const KeptLease kept = client.keep_lease(3s).value();
    ASSERT_TRUE(client.insert("", "kept", "1", {.lease = kept.id()}));
    ASSERT_TRUE(client.insert("", "timer", "1", {.ttl = 4s}));
    ASSERT_TRUE(eventually([&] { return stored("timer") == "absent"; }));
    EXPECT_EQ(stored("kept"), "1");
    EXPECT_TRUE(kept.status());
  }
  EXPECT_EQ(stored("kept"), "absent");
}

TEST_F(Leases, AKeptOneTellsWhenItHasBeenRevoked) {
  const KeptLease kept = client.keep_lease(6s).value();
  ASSERT_TRUE(client.revoke_lease(kept.id()));
  ASSERT_TRUE(eventually([&] { return kept.lost().stop_requested(); }));
  EXPECT_THAT(kept.status().error().message, ::testing::HasSubstr("has ended"));
}

TEST_F(Leases, AKeptOneIsLostForGoodWhileTheServerIsFrozen) {
  const KeptLease kept = client.keep_lease(500ms).value();
  daemon->signal(SIGSTOP);
  EXPECT_TRUE(eventually([&] { return kept.lost().stop_requested(); }));
  daemon->signal(SIGCONT);
  ASSERT_TRUE(client.ping());
  EXPECT_EQ(failure_of(kept.status()), ErrorCode::kAborted);
  EXPECT_EQ(kept.time_left(), 0ms);
}

using Locks = DaemonTest;

TEST_F(Locks, HaveOneHolderAtATimeAndTokensThatGrow) {
  const auto count = [&] {
    for (int turn = 0; turn < 10; ++turn) {
      const Lock lock = client.lock("counter", {.ttl = 1min}).value();
      const std::uint64_t token = std::to_underlying(lock.token());
      EXPECT_GT(token, std::stoull(stored("token")));
      EXPECT_TRUE(client.insert("", "token", std::to_string(token)));
      EXPECT_TRUE(client.insert("", "n", std::to_string(std::stoi(stored("n")) + 1)));
    }
  };
  ASSERT_TRUE(client.insert("", "n", "0") && client.insert("", "token", "0"));
  {
    const std::jthread one(count);
    const std::jthread two(count);
    count();
  }
  EXPECT_EQ(stored("n"), "30");
}

TEST_F(Locks, AWaiterThatGivesUpOrIsStoppedLeavesTheLine) {
  Lock first = client.lock("a", {.ttl = 1h}).value();
  std::stop_source stop;
  auto waiter = std::async(std::launch::async, [&] {
    return client.with_stop_token(stop.get_token()).lock("a", {.ttl = 1h});
  });
  EXPECT_TRUE(eventually([&] { return client.list_leases().value().size() == 2; }));
  EXPECT_FALSE(client.try_lock("a", 500ms, {.ttl = 1h}).value());
  stop.request_stop();
  EXPECT_EQ(failure_of(waiter.get()), ErrorCode::kCancelled);
  ASSERT_TRUE(first.unlock());
  EXPECT_TRUE(client.try_lock("a").value());
}

TEST_F(Locks, HolderAndWaiterBothLastThroughARestart) {
  Lock first = client.lock("a", {.ttl = 1min}).value();
  const LeaseId second = client.grant_lease(1h).value().id;
  ASSERT_FALSE(client.claim_lock("a", second).value().held);
  auto third = std::async(std::launch::async, [&] { return client.lock("a", {.ttl = 1min}); });
  ASSERT_TRUE(eventually([&] { return client.list_leases().value().size() == 3; }));
  // A wait that is longer than the timeout is no failure.
  EXPECT_FALSE(
      Client({.address = address, .timeout = 1s}).claim_lock("a", second, 1500ms).value().held);

  start_daemon();
  EXPECT_TRUE(eventually([&] { return client.ping().has_value(); }));
  EXPECT_TRUE(client.transact({{first.held()}}).value().committed);
  EXPECT_TRUE(first.unlock());
  EXPECT_TRUE(client.claim_lock("a", second).value().held);
  EXPECT_TRUE(client.release_lock("a", second));
  EXPECT_GT(third.get().value().token(), first.token());
}

TEST_F(Locks, AFormerHolderCannotWriteAndIsNotRetried) {
  const Lock former = client.lock("a", {.ttl = 1h}).value();
  int runs = 0;
  const auto write = [&](Transaction& txn) {
    txn.require(former.held());
    txn.insert("", "run", std::to_string(++runs));
    return Result<>();
  };
  EXPECT_TRUE(client.run_transaction(write));
  ASSERT_TRUE(client.revoke_lease(former.lease().id()));
  const Lock present = client.lock("a").value();
  EXPECT_EQ(failure_of(client.run_transaction(write)), ErrorCode::kFailedPrecondition);
  EXPECT_EQ(runs, 2);
  EXPECT_EQ(stored("run"), "1");
}

}  // namespace
}  // namespace keyleaf::client
