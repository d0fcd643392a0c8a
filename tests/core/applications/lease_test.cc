// Leases, and the locks that they hold.
#include <future>
#include <semaphore>

#include "core/applications/fixture.h"

namespace keyleaf::testing {
namespace {

using Leases = Application;
using enum LeaseAction;

TEST_F(Leases, RenewalMovesTheDeadlineOfEveryKeyAndTheyGoTogether) {
  db->create("hash", {.kind = IndexKind::kHash, .key_type = KeyType::kBytes});
  const LeaseId lease = grant(10s);
  const Revision before = put(1, "v", {.lease = lease});
  apply({Action::kInsert, Key(std::string(limits::kMaxKeyBytes, 'k')), Value{"v"}},
        {.lease = lease}, "hash");
  pass(9s);
  must(ask(kRenew, lease));
  pass(9s);
  EXPECT_EQ((*db)->list_leases().at(0).left, 1s);
  EXPECT_EQ(lifetime_of(1), (Lifetime{1s, lease}));
  pass(1s);
  EXPECT_EQ(get(1), std::nullopt);
  EXPECT_EQ(db->index("hash").info().records, 0);
  EXPECT_THAT(status_of(ask(kRenew, lease)), HasSubstr("there is no lease"));
  EXPECT_EQ(apply({Action::kInsert, Key(2), Value{"v"}}, {.lease = lease})[0].outcome,
            Outcome::kNoLease);
  crash();
  sweep();
  EXPECT_THAT(events_after(before), ElementsAre("expire 1"));
  EXPECT_EQ((*db)->storage_stats().expiring_keys, 0);
}

TEST_F(Leases, RevokingOneTakesOnlyTheKeysThatItStillHas) {
  const LeaseId first = grant(1h);
  const LeaseId second = grant(1h);
  put_each(0, 4, {.lease = first});
  put(1);
  put(2, "v", {.lease = second});
  must(ask(kRevoke, first));
  EXPECT_THAT(db->dump().at("default"), ElementsAre(Row{1, "v"}, Row{2, "v"}));
  EXPECT_FALSE(holds(LeaseCheck{first}));
  EXPECT_TRUE(holds(LeaseCheck{second}));
  restart();
  EXPECT_EQ(db->index("default").info().records, 2);
}

TEST_F(Leases, ALockPassesOnInOrderWithAGreaterTokenEachTime) {
  const std::array leases{grant(1h), grant(1h), grant(1h)};
  std::vector<FencingToken> tokens;
  tokens.reserve(leases.size());
  for (const LeaseId lease : leases) tokens.push_back(must(ask(kLock, lease, "job")).token);
  EXPECT_TRUE(tokens[0] < tokens[1] && tokens[1] < tokens[2]);
  crash();
  Lines turns;
  for (const std::size_t i : {2U, 1U}) {
    const LeaseAnswer place = must(ask(kLock, leases.at(i), "job"));
    EXPECT_EQ(place.token, tokens[i]);
    EXPECT_FALSE(place.holds_lock || holds(LockCheck{"job", place.token}));
    (*db)->await_lock("job", leases.at(i), [&, i](const Result<>& result) {
      turns.push_back(std::to_string(i) + describe(result));
    });
  }
  EXPECT_TRUE(must(ask(kLock, leases[2], "other")).holds_lock);
  must(ask(kUnlock, leases[0], "job"));
  EXPECT_THAT(turns, ElementsAre("1ok"));
  must(ask(kRevoke, leases[1]));
  EXPECT_THAT(turns, ElementsAre("1ok", "2ok"));
  EXPECT_THAT((*db)->list_indexes(), IsEmpty());
}

TEST_F(Leases, AWaiterThatEndsWithTheHolderNeverHearsThatItHolds) {
  Lines turns;
  for (const LeaseId lease : {grant(1s), grant(1s), grant(1h)}) {
    must(ask(kLock, lease, "job"));
    (*db)->await_lock("job", lease,
                      [&](const Result<>& result) { turns.push_back(describe(result)); });
  }
  pass(1s);
  sweep();
  EXPECT_THAT(turns, ::testing::UnorderedElementsAre("ok", StartsWith("not found"), "ok"));
}

TEST_F(Leases, ThatEndTogetherTakeTheirKeysAndNoOthers) {
  for (std::int64_t key = 0; key < 30; ++key) {
    const LeaseId lease = grant(key % 3 == 0 ? 1h : 1s);
    if (key % 5 < 2) put(key, "v", {.lease = lease});
  }
  pass(1s);
  EXPECT_THAT(db->dump().at("default"),
              ElementsAre(Row{0, "v"}, Row{6, "v"}, Row{15, "v"}, Row{21, "v"}));
  EXPECT_EQ(db->index("default").info().records, 4);
}

// A writer that is held up by a write of its own, until the test lets it go on.
class StalledWriter : public Application {
 protected:
  void stall() {
    (*db)->submit(LeaseRequest{.ttl = 1h}, [this](const Result<LeaseAnswer>& /*granted*/) {
      is_stalled_.release();
      may_go_on.acquire();
    });
    is_stalled_.acquire();
  }
  void TearDown() override { db.reset(); }

  std::binary_semaphore may_go_on{0};

 private:
  std::binary_semaphore is_stalled_{0};
};

// etcd-io/etcd#15247
TEST_F(StalledWriter, EndsNoLeaseThatWasRenewedInTime) {
  const LeaseId lease = grant(10s);
  stall();
  for (int i = 0; i < 3; ++i) {
    pass(6s);
    (*db)->submit(LeaseRequest{.action = kRenew, .lease = lease}, [](const auto& /*answer*/) {});
  }
  may_go_on.release();
  EXPECT_EQ(status_of(ask(kRenew, lease)), "ok");
}

TEST_F(StalledWriter, WithAFullQueueRefusesAReadRatherThanCallARenewedKeyGone) {
  const LeaseId lease = grant(10s);
  put(1, "v", {.lease = lease});
  stall();
  pass(6s);
  for (std::size_t i = 0; i < limits::kMaxQueuedWrites; ++i) {
    (*db)->submit(LeaseRequest{.action = kRenew, .lease = lease}, [](const auto& /*answer*/) {});
  }
  pass(6s);
  std::string value;
  EXPECT_THAT(status_of(db->index("default").search(Key(1), value)), HasSubstr("too many writes"));
  may_go_on.release();
  while ((*db)->storage_stats().queued_writes > 0) std::this_thread::yield();
  EXPECT_EQ(get(1), "v");
}

// etcd-io/etcd#11457
TEST_F(Leases, AHolderThatWasPausedPastItsLeaseCannotWrite) {
  const FencingToken stale = must((*db)->lock("job", grant(10s)));
  Transaction write{.checks = {LockCheck{"job", stale}}};
  write.operations.add({Action::kIncrement, Key(1), Value{"1"}});
  EXPECT_TRUE(run(write).committed());
  pass(10s);
  EXPECT_FALSE(run(write).committed());
  EXPECT_GT(must((*db)->lock("job", grant(10s))), stale);
  EXPECT_FALSE(run(write).committed());
  EXPECT_EQ(get(1), "1");
}

TEST_F(Leases, AWaitEndsWhenItsOwnLeaseDoesOrItIsStopped) {
  must((*db)->lock("job", grant(1h)));
  const LeaseId brief = grant(1s);
  const LeaseId patient = grant(1h);
  std::stop_source stop;
  auto first = std::async([&] { return status_of((*db)->lock("job", brief)); });
  auto second =
      std::async([&] { return status_of((*db)->lock("job", patient, stop.get_token())); });
  while ((*db)->storage_stats().lock_claims < 3) std::this_thread::yield();
  pass(1s);
  sweep();
  stop.request_stop();
  EXPECT_THAT(first.get(), StartsWith("not found"));
  EXPECT_THAT(second.get(), StartsWith("cancelled"));
}

TEST_F(Leases, PastTheirLimitsAreRefusedUntilSomeEnd) {
  db.emplace(Options{.in_memory = true, .environment = background});
  LeaseId lease{};
  for (std::size_t i = 0; i < limits::kMaxLeases; ++i) lease = grant(1h);
  EXPECT_THAT(status_of((*db)->apply(LeaseRequest{.ttl = 1h})), HasSubstr("65536 leases"));
  for (std::size_t i = 0; i < limits::kMaxLockClaims; ++i)
    must(ask(kLock, lease, std::to_string(i)));
  EXPECT_THAT(status_of(ask(kLock, lease, "more")), HasSubstr("4096 holders and waiters"));
  EXPECT_THAT(status_of(ask(kLock, lease, "")), HasSubstr("1 to 256 bytes"));
  EXPECT_THAT(status_of((*db)->apply(LeaseRequest{})), HasSubstr("1 ms to 100 years"));

  restore_a_backup();
  EXPECT_EQ((*db)->storage_stats().leases, limits::kMaxLeases);
  must(ask(kRevoke, lease));
  EXPECT_TRUE(must(ask(kLock, grant(1h), "more")).holds_lock);
}

}  // namespace
}  // namespace keyleaf::testing
