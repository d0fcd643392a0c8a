// Applications on many threads. These also run under ThreadSanitizer.
#include <thread>

#include "core/applications/fixture.h"
#include "core/support/stepped_clock.h"

namespace keyleaf::testing {
namespace {

class Concurrently : public ::testing::Test {
 protected:
  Options options() const {
    Options made = on(std::make_shared<SimulatedFileSystem>(), clock);
    made.cache_bytes = limits::kMiB;
    made.checkpoint_log_bytes = 64 * limits::kKiB;
    return made;
  }

  static void on_threads(int count, const std::function<void(int)>& work) {
    std::vector<std::jthread> threads;
    threads.reserve(static_cast<std::size_t>(count));
    for (int i = 0; i < count; ++i) threads.emplace_back(work, i);
  }

  bool commits(const Transaction& transaction) const {
    TransactionResult result;
    must(db->apply(transaction, result));
    return result.committed();
  }

  std::shared_ptr<SteppedClock> clock = std::make_shared<SteppedClock>();
  TestDatabase db{options()};
};

std::int64_t total_of(const Rows& accounts) {
  std::int64_t total = 0;
  for (const auto& [key, balance] : accounts) total += std::stoll(balance);
  return total;
}

TEST_F(Concurrently, TransfersKeepTheirTotalForReadersAndWatchers) {
  for (std::int64_t account = 0; account < 4; ++account) db.put("default", account, "1000");
  Mirror mirror("default", {}, db.dump().at("default"), db->revision());
  std::jthread auditor([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      ASSERT_EQ(total_of(read_all(db.index("default"))), 4000);
      must(mirror.catch_up(*db, [&] { ASSERT_EQ(total_of(mirror.rows()), 4000); }));
    }
  });
  on_threads(4, [&](std::int64_t from) {
    for (int done = 0; done < 300;) {
      const std::int64_t to = (from + 1 + done % 3) % 4;
      const std::string payer = db.get("default", from).value();
      const std::string payee = db.get("default", to).value();
      Transaction transfer{.checks = {KeyCheck{.key = Key(from), .expected = Value{payer}},
                                      KeyCheck{.key = Key(to), .expected = Value{payee}}}};
      transfer.operations.add(
          {Action::kInsert, Key(from), Value{std::to_string(std::stoll(payer) - from - 1)}});
      transfer.operations.add(
          {Action::kInsert, Key(to), Value{std::to_string(std::stoll(payee) + from + 1)}});
      if (commits(transfer)) ++done;
    }
  });
  auditor = {};
  must(mirror.catch_up(*db));
  EXPECT_THAT(mirror.rows(),
              ElementsAre(Row{0, "1600"}, Row{1, "1200"}, Row{2, "800"}, Row{3, "400"}));
}

TEST_F(Concurrently, ReadThenWatchMissesAndRepeatsNothingEvenAsTheIndexIsBorn) {
  for (int life = 0; life < 30; ++life) {
    const std::jthread writer([&] {
      for (int i = 0; i < 40; ++i)
        must(db.run("default", {Action::kIncrement, Key(1), Value{"1"}}));
    });
    std::string value = "0";
    Revision seen{};
    must(db.index("default").search(Key(1), value, seen));
    Watch watch = must(db->watch("default", {.after = seen}));
    for (std::int64_t count = std::stoll(value); count < 40;) {
      watch.wait();
      must(watch.next([&](const WatchEvent& event) {
        ASSERT_EQ(event.value->bytes, std::to_string(++count));
      }));
    }
    must(db->drop_index("default"));
  }
}

TEST_F(Concurrently, TwoHoldersOfALockNeverBothWriteWhileLeasesRunOut) {
  db.put("default", 0, "0");
  const Revision start = db->revision();
  on_threads(4, [&](int worker) {
    for (int turn = 0; turn < 40; ++turn) {
      const LeaseId lease = must(db->apply(LeaseRequest{.ttl = 10s})).lease;
      const Result<FencingToken> token = db->lock("job", lease);
      if (!token) continue;
      Transaction write{.checks = {LockCheck{"job", *token}}};
      write.operations.add(
          {Action::kInsert, Key(0), Value{std::to_string(std::to_underlying(*token))}});
      write.operations.add({Action::kInsert, Key(1 + worker), Value{"here"}}, {.lease = lease});
      for (int i = 0; i < 4; ++i) {
        commits(write);
        read_all(db.index("default"));
        if (turn % 4 == worker) clock->advance(4s);
      }
      std::ignore = db->apply(LeaseRequest{LeaseAction::kRevoke, lease});
    }
  });
  std::vector<std::uint64_t> tokens;
  Watch watch = must(db->watch("default", {{Key(0), Key(0)}, start}));
  while (must(watch.next([&](const WatchEvent& event) {
    tokens.push_back(std::stoull(std::string(event.value->bytes)));
  }))) {
  }
  EXPECT_GT(tokens.size(), 100);
  EXPECT_TRUE(std::ranges::is_sorted(tokens));
  EXPECT_EQ(read_all(db.index("default")).size(), 1);
  EXPECT_THAT(db.problems(), IsEmpty());
}

}  // namespace
}  // namespace keyleaf::testing
