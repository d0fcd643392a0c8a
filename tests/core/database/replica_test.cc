// Replicas over a shared log that the test keeps, and so can delay, repeat and lose at will.
#include <gmock/gmock.h>

#include <deque>
#include <future>

#include "core/support/test_database.h"

namespace keyleaf::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

// A batch that has been submitted.
struct Submitted {
  Batch batch;
  Answers answers;
  std::optional<Result<>> result;
};

class Replicas : public ::testing::Test {
 protected:
  static constexpr std::size_t kCount = 3;

  Replicas() {
    for (std::size_t n = 0; n < kCount; ++n) open(n, std::make_shared<SimulatedFileSystem>());
    settle();
  }

  void open(std::size_t n, std::shared_ptr<SimulatedFileSystem> disk) {
    dbs[n].reset();
    disks[n] = std::move(disk);
    Options options = on(disks[n], background);
    options.history_bytes = 64 * limits::kKiB;
    options.replica = {MemberId{n + 1}, "node " + std::to_string(n)};
    dbs[n].emplace(options);
  }

  const TestDatabase& db(std::size_t n) const { return *dbs[n]; }
  Replica replica(std::size_t n) const { return *db(n)->replica(); }

  void append(const std::vector<std::string>& entries) {
    log.insert(log.end(), entries.begin(), entries.end());
  }

  void follow(std::size_t n) const {
    for (auto at = static_cast<std::size_t>(replica(n).applied()); at < log.size(); ++at) {
      ASSERT_TRUE(must(replica(n).apply(LogPosition{at + 1}, log[at])));
    }
  }

  void settle() {
    for (std::size_t before = log.size() + 1; std::exchange(before, log.size()) != log.size();) {
      for (std::size_t n = 0; n < present; ++n) follow(n);
      for (std::size_t n = 0; n < present; ++n) append(replica(n).take_proposals());
    }
  }

  // Runs calls that wait for the log.
  template <typename Work>
  auto served(Work work) {
    auto result = std::async(std::launch::async, work);
    while (result.wait_for(std::chrono::microseconds(100)) != std::future_status::ready) settle();
    settle();
    return result.get();
  }

  Submitted& submit(std::size_t n, const Operation& operation, const Terms& terms = {},
                    std::shared_ptr<Sequence> sequence = nullptr) {
    Submitted& write = submitted.emplace_back();
    write.batch.add(operation);
    db(n)->submit(
        write.batch, write.answers, [&write](Result<> result) { write.result = std::move(result); },
        std::move(sequence), terms);
    return write;
  }

  static Operation insertion(std::int64_t key, std::string_view value = "v") {
    return {Action::kInsert, Key(key), Value{value}};
  }

  std::string copy_of(std::size_t n) const {
    std::string copy;
    must(replica(n).send_copy([&](std::string_view piece) -> Result<> {
      copy += piece;
      return {};
    }));
    return copy;
  }

  Result<std::optional<LogPosition>> receive(std::size_t n, std::string_view copy) const {
    return replica(n).receive_copy([&](std::span<char> into) -> Result<> {
      if (copy.size() < into.size()) return std::unexpected(Error{ErrorCode::kUnavailable, "cut"});
      copy.remove_prefix(copy.copy(into.data(), into.size()));
      return {};
    });
  }

  void expect_all_alike() const {
    for (std::size_t n = 0; n < kCount; ++n) {
      EXPECT_TRUE(db(n).dump() == db(0).dump()) << n;
      EXPECT_THAT(db(n).problems(), IsEmpty());
    }
  }

  std::vector<std::string> log;
  std::size_t present = kCount;  // Those past this neither propose nor follow.
  std::deque<Submitted> submitted;
  std::shared_ptr<ManualEnvironment> background = std::make_shared<ManualEnvironment>();
  std::array<std::shared_ptr<SimulatedFileSystem>, kCount> disks;
  std::array<std::optional<TestDatabase>, kCount> dbs;
};

TEST_F(Replicas, EveryCommandReachesAllAndIsAnsweredWhereItWasMade) {
  served([&] {
    db(0).create("hash", {.kind = IndexKind::kHash});
    db(1).create("tree", {.order = 4, .lazy_delete = true});
    db(2).fill("hash", 0, 3000);
    db(0).fill("tree", 0, 500);
    EXPECT_EQ(must(db(1)->delete_range("tree", {Key(100), Key(449)})), 350);
    const CompactReport report = must(db(2)->compact("tree"));
    EXPECT_LT(report.pages_after, report.pages_before);
    db(0).create("doomed");
    must(db(1)->drop_index("doomed"));
    EXPECT_THAT(status_of(db(2)->create_index("tree", {})), HasSubstr("already exists"));
    EXPECT_THAT(status_of(db(2)->compact("doomed")), HasSubstr("no index"));
  });
  EXPECT_EQ(db(1).dump().at("hash").size(), 3000);
  EXPECT_EQ(db(0).index("tree").stats().pages, db(2).index("tree").stats().pages);
  expect_all_alike();
  EXPECT_EQ(replica(0).roster().announcements.at(MemberId{3}), "node 2");
}

TEST_F(Replicas, AllRefuseWhatWouldRepeatAUniqueKeyAndARetryIsToldTheSame) {
  const IndexOptions unique{.on = "default", .path = "a", .unique = true};
  served([&] {
    for (const std::int64_t key : {1, 2}) db(0).put("default", key, R"({"a":5})");
    EXPECT_THAT(status_of(db(1)->create_index("by", unique)), HasSubstr("would not be unique"));
    db(2).erase("default", 2);
    db(1).create("by", unique);
  });
  Batch batch;
  batch.add(insertion(3, R"({"a":5})"));
  batch.use_index("by");
  batch.add({Action::kSearch, Key(5)});
  for (std::size_t n = 0; n < kCount; ++n) {
    Answers answers;
    served([&] { must(db(n)->apply(batch, answers, {.id = {7, 1}})); });
    EXPECT_EQ(answers[0].unique_index, "by");
    EXPECT_EQ(answers[1].base_key, Key(1));
    if (n == 1) served([&] { db(0).erase("default", 1); });
  }
  expect_all_alike();
}

TEST_F(Replicas, ALabelAndTheHistoryStayWithThePositionInCheckpointsAndCopies) {
  served([&] { db(0).put("default", 1); });
  const ReplicaProgress before = replica(0).progress();
  EXPECT_EQ(replica(1).progress().history, before.history);
  const LogPosition next{log.size() + 1};
  ASSERT_TRUE(must(replica(0).apply(next, {}, {}, "first")));
  ASSERT_TRUE(must(replica(0).apply(next, {}, {}, "second")));
  must(receive(1, copy_of(0)));
  must(replica(0).checkpoint());
  for (const std::size_t n : {0U, 1U}) {
    open(n, disks[n]->after_power_cut(1));
    EXPECT_THAT(replica(n).progress(), ::testing::FieldsAre(next, "second", before.history));
  }
  ASSERT_TRUE(must(replica(2).apply(next, log.back())));
  EXPECT_NE(replica(2).progress().history, before.history);
}

TEST_F(Replicas, TheirDigestsFollowTheRecordsAndNotTheShapes) {
  const auto digest_of = [&](std::size_t n) { return must(must(db(n)->snapshot()).digest()); };
  served([&] {
    db(0).create("hash", {.kind = IndexKind::kHash});
    db(0).create("many", {.key_type = KeyType::kBytes, .duplicates = true});
    db(0).create("records", {.fields = 2});
    db(0).create("second", {.on = "records", .field = 2});
    db(0).fill("hash", 0, 10'000);
    db(0).erase("hash", 5000, 10'000);
    for (const char* value : {"a", "b"}) db(0).put("many", "key", value);
    db(0).put("records", 1, fields({1, 2}));
  });
  const std::uint64_t reads = db(0).index("hash").stats().counters.cache_hits;
  const ContentDigest first = digest_of(0);
  EXPECT_EQ(first.records, 5004);
  EXPECT_EQ(digest_of(1), first);
  EXPECT_EQ(db(0).index("hash").stats().counters.cache_hits, reads);
  served([&] { must(db(0)->compact()); });
  EXPECT_EQ(digest_of(0), first);

  served([&] { db(0).put("hash", 4999, "another value"); });
  const ContentDigest second = digest_of(0);
  EXPECT_NE(second.value, first.value);
  served([&] { db(0).create("empty"); });
  EXPECT_NE(digest_of(0).value, second.value);
}

TEST_F(Replicas, SearchesAmongWritesAreAnsweredInTheirPlace) {
  Batch batch;
  batch.add({Action::kSearch, Key(1)});
  batch.add(insertion(1, "one"));
  batch.add({Action::kSearch, Key(1)});
  Answers answers;
  must(served([&] { return db(1)->apply(batch, answers); }));
  EXPECT_EQ(answers[0].outcome, Outcome::kNotFound);
  EXPECT_EQ(answers[2].value->bytes, "one");
}

TEST_F(Replicas, WritesThatWaitTogetherShareAnEntry) {
  for (std::int64_t key = 0; key < 100; ++key) submit(0, insertion(key));
  EXPECT_EQ(replica(0).take_proposals().size(), 1);
}

TEST_F(Replicas, AnEntryThatIsLostRepeatedOrOvertakenTakesEffectOnceAndInOrder) {
  served([&] { db(0).create("default", {.duplicates = true}); });
  submit(0, insertion(1, "a"));
  const auto first = replica(0).take_proposals();
  const std::string large(20'000, 'b');
  const Submitted& last = submit(0, insertion(1, large));
  append(replica(0).take_proposals());
  settle();
  EXPECT_THAT(db(1).dump().at("default"), IsEmpty());

  append(first);
  append(first);
  replica(0).propose_again({});
  settle();
  EXPECT_EQ(last.answers[0].outcome, Outcome::kAppended);
  EXPECT_THAT(db(1).dump().at("default"), ElementsAre(Row{1, "a"}, Row{1, large}));
}

TEST_F(Replicas, ARetryElsewhereGetsTheFirstAnswerEvenAfterARestart) {
  submit(0, insertion(1, "old"));
  const Operation removal{Action::kDelete, Key(1)};
  submit(0, removal, {{7, 1}});
  submit(0, insertion(1, "new"));
  settle();
  must(replica(1).checkpoint());
  open(1, disks[1]->after_power_cut(1));

  const Submitted& retry = submit(1, removal, {{7, 1}});
  settle();
  EXPECT_EQ(retry.answers[0].outcome, Outcome::kDeleted);
  EXPECT_EQ(retry.answers[0].value->bytes, "old");
  EXPECT_EQ(db(2).get("default", 1), "new");
  expect_all_alike();
}

TEST_F(Replicas, AnIdThatIsReusedForAnotherRequestIsRefused) {
  served([&] {
    must(db(0)->create_index("hash", {.kind = IndexKind::kHash}, {{7, 1}}));
    EXPECT_TRUE(db(1)->create_index("hash", {.kind = IndexKind::kHash}, {{7, 1}}));
    EXPECT_THAT(status_of(db(1)->drop_index("hash", {{7, 1}})), HasSubstr("another request"));
  });
  const Submitted& another_kind = submit(0, insertion(1), {{7, 1}});
  submit(0, insertion(2), {{7, 2}});
  const Submitted& another_key = submit(0, insertion(3), {{7, 2}});
  settle();
  EXPECT_THAT(describe(*another_kind.result), HasSubstr("another request"));
  EXPECT_THAT(describe(*another_key.result), HasSubstr("another request"));
  EXPECT_THAT(db(2).dump().at("default"), ElementsAre(Row{2, "v"}));
}

TEST_F(Replicas, ARetryWhoseAnswerIsForgottenIsRefusedAndNotRun) {
  submit(0, insertion(1, "first"), {{7, 1}});
  submit(0, insertion(1, "second"), {{7, 2, 2}});
  const Submitted& released = submit(0, insertion(1, "first"), {{7, 1}});
  const std::string large(limits::kMaxValueBytes, 'x');
  submit(0, insertion(2, large));
  for (std::uint64_t client = 100; client < 140; ++client) {
    submit(0, {Action::kInsertIfAbsent, Key(2), Value{""}}, {{client, 1}});
  }
  const Submitted& crowded_out = submit(0, insertion(1, "again"), {{7, 2, 2}});
  settle();
  EXPECT_THAT(describe(*released.result), HasSubstr("too late"));
  EXPECT_THAT(describe(*crowded_out.result), HasSubstr("too late"));
  EXPECT_EQ(db(1).get("default", 1), "second");
}

TEST_F(Replicas, NothingAfterAFailedBatchTakesEffectEvenInALaterEntry) {
  const auto sequence = make_sequence();
  submit(0, insertion(1), {}, sequence);
  submit(0, {Action::kInsert, Key("text"), Value{"v"}}, {}, sequence);
  append(replica(0).take_proposals());
  const std::string large(20'000, 'x');
  const Submitted& later = submit(0, insertion(2, large), {}, sequence);
  append(replica(0).take_proposals());
  ASSERT_FALSE(later.result);
  settle();
  EXPECT_THAT(describe(*later.result), HasSubstr("earlier batch failed"));
  EXPECT_THAT(db(2).dump().at("default"), ElementsAre(Row{1, "v"}));
}

TEST_F(Replicas, AWriteThatWasGivenUpCannotFollowTheNext) {
  const Submitted& abandoned = submit(0, insertion(1, "late"));
  const auto delayed = replica(0).take_proposals();
  replica(0).set_log_status(std::unexpected(Error{ErrorCode::kUnavailable, "no leader"}));
  EXPECT_THAT(describe(*abandoned.result), HasSubstr("no leader"));
  EXPECT_THAT(describe(*submit(0, insertion(2)).result), HasSubstr("no leader"));
  EXPECT_FALSE(db(0)->health());

  replica(0).set_log_status({});
  submit(0, insertion(1, "next"));
  settle();
  append(delayed);
  settle();
  EXPECT_EQ(db(1).get("default", 1), "next");
}

TEST_F(Replicas, OnlyTheWritesPastTheirDeadlinesExpire) {
  const Deadline now = Deadline::clock::now();
  const Submitted& sent = submit(0, insertion(1), {.deadline = now});
  append(replica(0).take_proposals());
  const Submitted& waiting = submit(0, insertion(2), {.deadline = now});
  const Submitted& patient = submit(0, insertion(3));
  replica(0).expire(now);
  EXPECT_THAT(describe(*sent.result), HasSubstr("in time"));
  EXPECT_THAT(describe(*waiting.result), HasSubstr("in time"));
  settle();
  EXPECT_EQ(patient.answers[0].outcome, Outcome::kInserted);
  EXPECT_EQ(db(0).get("default", 2), std::nullopt);
}

TEST_F(Replicas, SynchronisingWaitsForWhatOthersHaveAnswered) {
  present = 2;
  submit(0, insertion(1));
  settle();
  std::optional<std::string> seen;
  replica(2).synchronise([&](const Result<>&) { seen = db(2).get("default", 1); }, Deadline::max());
  present = 3;
  settle();
  EXPECT_EQ(seen, "v");
}

TEST_F(Replicas, ACrashAtAnyStepOfACheckpointAppliesNoEntryTwiceAndLosesNone) {
  served([&] { db(0).create("default", {.duplicates = true}); });
  std::vector<std::shared_ptr<SimulatedFileSystem>> images;
  disks[1]->set_hook([&](Io io, const std::string&) {
    if (io != Io::kRead) images.push_back(disks[1]->after_power_cut(images.size()));
    return Verdict::kProceed;
  });
  for (std::int64_t round = 0; round < 3; ++round) {
    submit(0, insertion(round % 2));
    settle();
    must(replica(1).checkpoint());
  }
  disks[1]->set_hook([](Io, const std::string&) { return Verdict::kProceed; });
  ASSERT_GT(images.size(), 15);
  for (const auto& image : images) {
    open(1, image);
    follow(1);
    expect_all_alike();
  }
}

TEST_F(Replicas, ACopyCarriesShapesAnswersAndALoadInProgress) {
  present = 2;
  Batch sorted;
  for (std::int64_t key = 0; key < 2000; ++key) sorted.add(insertion(key));
  BulkLoad load = served([&] {
    db(0).fill("default", 0, 20'000);
    db(0).create("loaded");
    BulkLoad begun = must(db(0)->bulk_load("loaded"));
    must(begun.add(sorted));
    return begun;
  });
  submit(0, insertion(-1), {{7, 1}});
  settle();

  EXPECT_EQ(must(receive(2, copy_of(1))), LogPosition{log.size()});
  EXPECT_FALSE(must(replica(2).apply(LogPosition{log.size()}, log.back())));
  EXPECT_THAT(status_of(receive(2, copy_of(1))), HasSubstr("an earlier copy"));
  open(2, disks[2]->after_power_cut(1));
  present = 3;
  EXPECT_EQ(must(served([&] { return load.commit(); })), 2000);
  const Submitted& retry = submit(2, insertion(-1), {{7, 1}});
  settle();
  EXPECT_EQ(retry.answers[0].outcome, Outcome::kInserted);
  EXPECT_EQ(db(2).index("default").stats().pages, db(0).index("default").stats().pages);
  expect_all_alike();
}

TEST_F(Replicas, ACopyThatIsCutDamagedOrBehindChangesNothing) {
  const std::string old = copy_of(0);
  submit(0, insertion(1));
  settle();
  present = 2;
  served([&] { db(0).fill("default", 2, 500); });
  const std::string copy = copy_of(0);
  const auto files = disks[2]->files();
  for (std::size_t at = 0; at < copy.size(); at += at < 200 ? 1 : 997) {
    EXPECT_FALSE(receive(2, copy.substr(0, at))) << at;
    std::string damaged = copy;
    damaged[at] ^= 0x40;
    EXPECT_FALSE(receive(2, damaged)) << at;
  }
  EXPECT_EQ(must(receive(2, old)), std::nullopt);
  EXPECT_TRUE(disks[2]->files() == files);
  follow(2);
  expect_all_alike();
}

TEST_F(Replicas, APowerCutDuringACopyLeavesTheOldDataOrTheNew) {
  present = 2;
  served([&] { db(0).fill("default", 0, 500); });
  std::vector<std::shared_ptr<SimulatedFileSystem>> images;
  disks[2]->set_hook([&](Io, const std::string&) {
    images.push_back(disks[2]->after_power_cut(images.size()));
    return Verdict::kProceed;
  });
  must(receive(2, copy_of(0)));
  disks[2]->set_hook([](Io, const std::string&) { return Verdict::kProceed; });
  ASSERT_GT(images.size(), 15);
  for (const auto& image : images) {
    open(2, image);
    follow(2);
    expect_all_alike();
  }
}

TEST_F(Replicas, ALoadGoesWithItsLoaderOrItsReplicasSession) {
  const auto cached = [&] { return db(1)->storage_stats().cache_used_bytes; };
  const auto begin_load = [&] { return served([&] { return must(db(0)->bulk_load("tree")); }); };
  served([&] { db(0).create("tree"); });
  const std::uint64_t without = cached();
  std::optional<BulkLoad> load = begin_load();
  EXPECT_GT(cached(), without);
  load.reset();
  settle();
  EXPECT_EQ(cached(), without);

  load = begin_load();
  replica(2).dismiss(MemberId{1});
  settle();
  EXPECT_EQ(cached(), without);
  EXPECT_THAT(status_of(served([&] { return load->commit(); })), HasSubstr("is over"));
}

TEST_F(Replicas, AFullDiskHoldsEntriesBackUntilThereIsRoom) {
  submit(0, insertion(1));
  settle();
  disks[1]->set_capacity(0);
  EXPECT_FALSE(replica(1).checkpoint());
  submit(0, insertion(2));
  append(replica(0).take_proposals());
  const auto takes_it = [&] { return must(replica(1).apply(LogPosition{log.size()}, log.back())); };
  EXPECT_FALSE(takes_it());
  disks[1]->set_capacity(64 * limits::kMiB);
  background->tick();
  EXPECT_TRUE(takes_it());
  settle();
  expect_all_alike();
}

TEST_F(Replicas, WhenAllTheirDisksFillTheyRefuseMoreDataAndTakeADelete) {
  for (const auto& disk : disks) disk->set_capacity(disk->total_bytes() + limits::kMiB);
  const auto outcome_of = [&](const Operation& operation) {
    const Submitted& write = submit(0, operation);
    settle();
    background->tick();
    return describe(write.result.value());
  };
  const std::string large(20'000, 'v');
  const auto insert = [&](std::int64_t key) {
    return outcome_of({Action::kInsert, Key(key), Value{large}});
  };
  std::int64_t stored = 0;
  while (stored < 100 && insert(stored) == "ok") ++stored;
  EXPECT_GT(stored, 30);
  EXPECT_THAT(insert(stored), HasSubstr("until the disk has room"));
  for (std::int64_t key = 0; key < 20; ++key)
    EXPECT_EQ(outcome_of({Action::kDelete, Key(key)}), "ok");
  EXPECT_EQ(insert(stored), "ok");
  expect_all_alike();
}

TEST_F(Replicas, ASecondaryIndexThatWouldNotFitIsRefusedBeforeItIsProposed) {
  submit(0, {Action::kInsert, Key(1), Value{fields({1, 2}), true}});
  settle();
  disks[0]->set_capacity(disks[0]->total_bytes());
  EXPECT_THAT(status_of(db(0)->create_index("by-field", {.on = "default", .field = 2})),
              HasSubstr("no room for this"));
  EXPECT_THAT(replica(0).take_proposals(), IsEmpty());
}

TEST_F(Replicas, TheRoomForAnIndexOfDocumentsGoesByHowManyKeysTheyHave) {
  std::string document = R"({"one":1,"many":[0)";
  for (int i = 1; i < 1000; ++i) document += ',' + std::to_string(i);
  document += "]}";
  for (std::int64_t key = 0; key < 50; ++key) submit(0, insertion(key, document));
  settle();
  disks[0]->set_capacity(disks[0]->total_bytes() + limits::kMiB);
  EXPECT_THAT(status_of(db(0)->create_index("many", {.on = "default", .path = "many"})),
              HasSubstr("no room for this"));
  served([&] { db(0).create("one", {.on = "default", .path = "one"}); });
}

TEST_F(Replicas, OneIsNotOpenedAloneNorFedALaterFormat) {
  EXPECT_THAT(status_of(replica(0).apply(LogPosition{99}, "\x03")), HasSubstr("newer Keyleaf"));
  dbs[0].reset();
  EXPECT_THAT(status_of(Database::open(on(disks[0]))), HasSubstr("cannot be opened alone"));
}

}  // namespace
}  // namespace keyleaf::testing
