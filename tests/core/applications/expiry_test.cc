// Keys with deadlines.
#include "core/applications/fixture.h"

namespace keyleaf::testing {
namespace {

using Expiring = Application;

// denoland/denokv#79, nats-io/nats-server#4640
TEST_F(Expiring, NoReadShowsAKeyFromItsDeadlineOnAndItsEventFollows) {
  db->create("base", {.fields = 2});
  db->create("secondary", {.on = "base", .field = 2});
  db->put("base", 2, fields({2, 7}));
  const std::vector<std::function<bool()>> shows{
      [&] { return db->get("base", 1).has_value(); },
      [&] { return db->get("secondary", 7) == fields({1, 7}); },
      [&] { return read_all(db->index("base")).size() == 2; },
      [&] { return read_all(db->index("secondary"), {.reverse = true}).size() == 2; },
      [&] { return save(db->index("base")).rows.size() == 2; },
      [&] { return must(db->run("base", {Action::kSearch, Key(1)})) == Outcome::kFound; },
      [&] { return must(db->index("base").lifetime(Key(1))).has_value(); },
      [&] { return holds(KeyCheck{"base", Key(1), Presence::kPresent}); },
      [&] { return must(must((*db)->snapshot()).index("secondary")).info().records == 2; },
      [&] { return read_all(must(must((*db)->snapshot()).index("base"))).size() == 2; },
      [&] { return must((*db)->delete_range("base", {Key(1), Key(1)})) == 1; }};
  for (std::size_t way = 0; way < shows.size(); ++way) {
    for (const auto age : {999ms, 1000ms}) {
      apply({Action::kInsert, Key(1), Value{fields({1, 7})}}, {1s}, "base");
      pass(age);
      EXPECT_EQ(shows[way](), age < 1s) << way;
    }
    EXPECT_EQ(db->index("base").info().records, 1) << way;
  }

  const Revision stored =
      apply({Action::kInsert, Key(1), Value{fields({1, 7})}}, {1s}, "base").revision();
  pass(1s);
  sweep();
  EXPECT_THAT(events_after(stored, "base"), ElementsAre("expire 1"));
  EXPECT_THAT(events_after(stored, "secondary"), ElementsAre("expire 7 (of several)"));
  EXPECT_THAT(db->problems(), IsEmpty());
}

TEST_F(Expiring, AWriteFindsAnExpiredKeyAbsentAndTellsOfItFirst) {
  const Revision stored = put(1, "old", {1s});
  pass(1s);
  EXPECT_EQ(apply({Action::kSetLifetime, Key(1)}, {1h})[0].outcome, Outcome::kNotFound);
  EXPECT_EQ(apply({Action::kInsertIfAbsent, Key(1), Value{"new"}})[0].outcome, Outcome::kInserted);
  sweep();
  EXPECT_THAT(events_after(stored), ElementsAre("expire 1", "insert 1 new"));
}

TEST_F(Expiring, AnOverwriteIsPermanentUnlessItKeepsTheLifetime) {
  for (const std::int64_t key : {1, 2, 3, 4}) put(key, "v", {10s});
  pass(4s);
  put(1);
  put(2, "w", {.ttl = 1h, .keep = true});
  put(5, "w", {.ttl = 1h, .keep = true});
  apply({Action::kSetLifetime, Key(3)});
  apply({Action::kDelete, Key(4)});
  put(4, "w", {.keep = true});
  for (const std::int64_t key : {1, 3, 4}) EXPECT_EQ(lifetime_of(key), Lifetime{}) << key;
  EXPECT_EQ(lifetime_of(2), Lifetime{6s});
  EXPECT_EQ(lifetime_of(5), Lifetime{1h});
  EXPECT_EQ(lifetime_of(6), std::nullopt);
}

TEST_F(Expiring, AKeyOnceSeenGoneStaysGoneThoughTheClockGoesBackInACrash) {
  put(1, "v", {10s});
  put(2, "v", {11s});
  pass(10s);
  EXPECT_EQ(get(1), std::nullopt);
  background->set_wall_error(-1h);
  crash();
  EXPECT_EQ(get(1), std::nullopt);
  sweep();
  EXPECT_THAT(db->dump().at("default"), ElementsAre(Row{2, "v"}));
}

TEST_F(Expiring, AClockThatWasFarAheadDoesNotProlongLaterKeys) {
  put(1, "v", {10s});
  background->set_wall_error(24h * 365);
  put(2);
  background->set_wall_error(0s);
  sweep();
  put(3, "v", {10s});
  crash();
  EXPECT_EQ(lifetime_of(3), Lifetime{10s});
  pass(10s);
  EXPECT_THAT(db->dump().at("default"), ElementsAre(Row{2, "v"}));
}

TEST_F(Expiring, AClockThatIsSetBackLeavesNoTraceInACompactedIndex) {
  background->set_wall_error(24h);
  put(1, "v", {1s});
  pass(1s);
  sweep();
  must((*db)->compact());
  background->set_wall_error(0s);
  sweep();
  put_each(0, 3, {10s});
  put(0);
  sweep();
  EXPECT_EQ(db->dump().at("default").size(), 3);
  EXPECT_EQ(db->index("default").info().records, 3);
}

TEST_F(Expiring, SearchesOfASecondaryIndexPassOverItsExpiredEntriesOnceABatch) {
  db->create("base", {.fields = 2});
  db->create("by", {.on = "base", .field = 2});
  constexpr std::int32_t kRecords = 20'000;
  for (std::int32_t key = 0; key < kRecords; ++key) {
    apply({Action::kInsert, Key(key), Value{fields({key, 7}), true}},
          {key + 1 < kRecords ? 1s : 1h}, "base");
  }
  pass(1s);
  Batch searches;
  searches.use_index("by");
  Transaction transaction;
  for (int i = 0; i < 100; ++i) {
    searches.add({Action::kSearch, Key(7)});
    transaction.checks.emplace_back(KeyCheck{"by", Key(7), Presence::kPresent});
  }
  Answers answers;
  db->index("by").reset_stats();
  must((*db)->apply(searches, answers));
  EXPECT_EQ(answers[99].outcome, Outcome::kFound);
  EXPECT_LT(db->index("by").stats().counters.cache_hits, 100 * 6);

  // Checks give up instead, until the sweep has been there.
  EXPECT_EQ(run(transaction).failed_checks.size(), 96);
  sweep();
  EXPECT_TRUE(run(transaction).committed());
}

TEST_F(Expiring, DeadlinesHoldAcrossACompactionARestartAndARestore) {
  const LeaseId lease = grant(20s);
  put(1, "v", {10s});
  put(2, "v", {.lease = lease});
  put(3, "v", {1s});
  put(4, "v", {3s});
  const FencingToken token = must(ask(LeaseAction::kLock, lease, "job")).token;
  pass(2s);
  must((*db)->compact());
  restart();
  restore_a_backup([&] { pass(2s); });
  EXPECT_EQ(lifetime_of(1), Lifetime{6s});
  EXPECT_EQ(lifetime_of(2), (Lifetime{16s, lease}));
  EXPECT_TRUE(holds(LockCheck{"job", token}));
  EXPECT_EQ(db->dump().at("default").size(), 2);
  pass(16s);
  EXPECT_THAT(db->dump().at("default"), IsEmpty());
  EXPECT_GT(must(ask(LeaseAction::kLock, grant(1s), "job")).token, token);
  EXPECT_THAT(db->problems(), IsEmpty());
}

TEST_F(Expiring, NothingExpiresInASnapshotOrInTheMiddleOfAScan) {
  put_each(0, 3000, {1s});
  const Snapshot snapshot = must((*db)->snapshot());
  Scan scan = must(db->index("default").scan({}));
  must(scan.next([](Key, Value) { return false; }));
  pass(1s);
  sweep();
  EXPECT_EQ(read_all(scan).size(), 2999);
  EXPECT_EQ(read_all(must(snapshot.index("default"))).size(), 3000);
}

// etcd-io/etcd#9360
TEST_F(Expiring, ManyKeysAtOnceGoInShortStepsThatNoReadWaitsForAndTheirSpaceComesBack) {
  for (std::int64_t first = 0; first < 30'000; first += 10'000)
    put_each(first, first + 10'000, {1s});
  put(-1);
  sweep();
  pass(1s);
  const Revision before = (*db)->revision();
  std::string value;
  EXPECT_EQ(db->index("default").try_search(Key(-1), value).value_or(false), true);
  EXPECT_FALSE(db->index("default").try_search(Key(5), value).has_value());
  EXPECT_EQ(get(5), std::nullopt);
  EXPECT_EQ(db->index("default").info().records, 1);
  EXPECT_EQ(read_all(db->index("default")).size(), 1);
  EXPECT_EQ((*db)->storage_stats().unswept_keys, 30'000);

  sweep();
  EXPECT_GT(std::to_underlying((*db)->revision()) - std::to_underlying(before), 30'000 / 256);
  EXPECT_EQ(events_after(before).size(), 30'000);
  EXPECT_EQ((*db)->storage_stats().expiring_keys, 0);
  EXPECT_EQ(must((*db)->check("default")).pages, 2);
}

TEST_F(Expiring, AnIndexWhoseKeysHaveAllExpiredTakesABulkLoad) {
  put_each(0, 5000, {1s});
  pass(1s);
  BulkLoad load = must((*db)->bulk_load("default"));
  Batch records;
  records.add({Action::kInsert, Key(1), Value{"loaded"}});
  must(load.add(records));
  must(load.commit());
  EXPECT_EQ(lifetime_of(1), Lifetime{});
  EXPECT_THAT(db->problems(), IsEmpty());
}

TEST_F(Expiring, GoesOnForReadersWhenTheLogHasFailed) {
  put(1, "v", {1s});
  put(2, "v", {.lease = grant(1s)});
  put(3, "v", {2s});
  disk->set_hook([](Io io, const std::string& /*file*/) {
    return io == Io::kSync ? Verdict::kIoError : Verdict::kProceed;
  });
  EXPECT_FALSE(db->try_put("default", 4, "v"));
  pass(1s);
  EXPECT_EQ(get(1), std::nullopt);
  EXPECT_THAT(db->dump().at("default"), ElementsAre(Row{3, "v"}));
  EXPECT_THAT((*db)->list_leases(), IsEmpty());
}

TEST_F(Expiring, MakesRoomOnAFullDiskWhereLeasesCanStillBeRenewed) {
  const LeaseId lease = grant(1h);
  disk->set_capacity(6 * limits::kMiB);
  Batch batch;
  Answers answers;
  for (std::int64_t key = 0; (*db)->apply(batch, answers); ++key) {
    batch.clear();
    batch.add({Action::kInsert, Key(key), Value{std::string(20'000, 'v')}}, {1s});
  }
  EXPECT_EQ(status_of(ask(LeaseAction::kRenew, lease)), "ok");
  pass(1s);
  sweep();
  background->tick();
  EXPECT_EQ(status_of((*db)->apply(batch, answers)), "ok");
}

TEST_F(Expiring, DamageToTheLifetimesSparesOtherKeysAndARepairLosesNone) {
  db->create("other");
  put_each(0, 2000, {10s});
  put(-1);
  db.reset();
  // The entry by which key 1000 is found at its deadline.
  const auto deadline =
      std::chrono::floor<std::chrono::milliseconds>(background->wall_time() + 10s);
  const std::array entry{
      std::byteswap(static_cast<std::uint64_t>(deadline.time_since_epoch().count())),
      std::byteswap(std::uint64_t{1000} | std::uint64_t{1} << 63U)};
  damage({reinterpret_cast<const char*>(entry.data()), sizeof entry});
  open();
  pass(10s);
  db->put("other", 1);
  EXPECT_EQ(get(-1), "v");
  EXPECT_THAT(status_of(db->run("default", {Action::kSearch, Key(5)})), HasSubstr("run `repair`"));
  EXPECT_THAT(db->problems(), ElementsAre(HasSubstr("its lifetimes")));

  EXPECT_THAT(must((*db)->repair()).losses.problems, IsEmpty());
  sweep();
  EXPECT_THAT(db->dump().at("default"), ElementsAre(Row{-1, "v"}));
  EXPECT_THAT(db->problems(), IsEmpty());
}

TEST_F(Expiring, ABadLifetimeIsRefusedWithTheReason) {
  db->create("many", {.duplicates = true});
  const auto refusal = [&](const Lifetime& lifetime, std::string_view index = "default") {
    Batch batch;
    batch.use_index(index);
    batch.add({Action::kInsert, Key(1), Value{"v"}}, lifetime);
    Answers answers;
    return status_of((*db)->apply(batch, answers));
  };
  for (const auto ttl : {0ms, -1ms, std::chrono::milliseconds::max()})
    EXPECT_THAT(refusal({ttl}), HasSubstr("1 ms to 100 years"));
  EXPECT_THAT(refusal({1s, LeaseId{1}}), HasSubstr("not both"));
  EXPECT_THAT(refusal({1s}, "many"), HasSubstr("many values"));
  EXPECT_THAT(status_of(db->index("many").lifetime(Key(1))), HasSubstr("many values"));
}

}  // namespace
}  // namespace keyleaf::testing
