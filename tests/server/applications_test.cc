// Transactions, counters, lifetimes, leases, locks and watches, as plain gRPC clients see them.
#include <future>

#include "server/keyleafd.h"
#include "server/served_database.h"

namespace keyleaf::testing {
namespace {

using ::testing::HasSubstr;
using WatchStream = Stream<grpc::ClientReader<v1::WatchResponse>>;

WatchStream open_watch(const Stubs& client, const std::string& text = "") {
  WatchStream stream;
  stream.rpc = client.records->Watch(stream.context.get(), from_text<v1::WatchRequest>(text));
  return stream;
}

// The next response, or how the stream has ended.
std::string next_of(const WatchStream& stream) {
  v1::WatchResponse response;
  return stream->Read(&response) ? response.ShortDebugString() : to_text(stream->Finish());
}

class Applications : public ServedDatabase {
 protected:
  std::uint64_t grant(int milliseconds = 3'600'000) const {
    return client->call(&Leases::GrantLease, fmt::format("ttl_milliseconds: {}", milliseconds))
        ->lease()
        .id();
  }
  Reply<v1::LockResponse> lock(std::uint64_t lease, int wait) const {
    return client->call(&Leases::Lock,
                        fmt::format("name: 'job' lease: {} wait_milliseconds: {}", lease, wait));
  }
  bool claims_come_to(std::uint64_t count) const {
    return eventually([&] { return database->storage_stats().lock_claims == count; });
  }
};

TEST_F(Applications, EachWriteHasAGreaterRevisionAndEachReadTheLatest) {
  EXPECT_EQ(client->call(&Admin::CreateIndex, "index: 'default'")->revision(), 1);
  EXPECT_EQ(client->call(&Records::Insert, "key { integer: 1 } value { data: '' }")->revision(), 2);
  EXPECT_EQ(client->call(&Records::Increment, "key { integer: 2 }")->revision(), 3);
  EXPECT_EQ(client->call(&Records::SetLifetime, "key { integer: 2 }")->revision(), 4);
  EXPECT_EQ(client->call(&Records::Delete, "key { integer: 1 }")->revision(), 5);
  const auto snapshot = client->call(&Records::OpenSnapshot);
  EXPECT_EQ(snapshot->revision(), 5);
  EXPECT_EQ(client->call(&Records::DeleteRange, "range {}")->revision(), 6);
  EXPECT_EQ(client->call(&Records::Search, "key { integer: 1 }")->revision(), 6);
  EXPECT_EQ(client->call(&Records::GetLifetime, "key { integer: 1 }")->revision(), 6);
  EXPECT_EQ(
      client->call(&Records::Batch, "operations { search { key { integer: 1 } } }")->revision(), 6);
  EXPECT_EQ(client->call(&Records::RangeBatch, "queries {}")->revision(), 6);
  EXPECT_EQ(client->call(&Records::Transact)->revision(), 6);
  for (const char* text : {"", "count_only: true"}) {
    v1::RangeSearchResponse response;
    client->open_range(from_text<v1::RangeSearchRequest>(text))->Read(&response);
    EXPECT_EQ(response.revision(), 6);
  }
  EXPECT_EQ(client
                ->call(&Records::Search,
                       fmt::format("key {{ integer: 1 }} snapshot_id: {}", snapshot->snapshot_id()))
                ->revision(),
            5);
  EXPECT_EQ(client->call(&Admin::DropIndex, "index: 'default'")->revision(), 7);
}

TEST_F(Applications, ATransactionSaysWhichChecksOrOperationFailed) {
  client->put(1, "word");
  const std::string insert = "operations { insert { key { integer: 2 } value { data: 'x' } } } ";
  EXPECT_EQ(
      client->ask(&Records::Transact,
                  "checks { key { key { integer: 1 } present: true } } checks { key { key { "
                  "integer: 1 } value { data: 'x' } } } "
                  "otherwise { increment { key { integer: 3 } by: -2 } } " +
                      insert),
      R"(failed_checks { position: 1 found: true value { data: "word" } } answers { outcome: OUTCOME_INCREMENTED value { data: "-2" } })");
  EXPECT_EQ(
      client->ask(&Records::Transact, insert + "operations { increment { key { integer: 1 } } }"),
      "failed_operation { position: 1 answer { outcome: OUTCOME_NOT_A_NUMBER } }");
  EXPECT_EQ(client->get(2), "absent");
  for (const char* bad :
       {"checks {}", "checks { key { key { integer: 1 } } }", "checks { range { digest: 'x' } }",
        "checks { lock {} }", "otherwise {}",
        "operations { insert { key { integer: 1 } value { data: '' } lifetime { lease: 0 } } }",
        ("operations { set_lifetime { key { integer: 1 } lifetime { ttl_milliseconds: "
         "18446744073709551615 } } }")}) {
    EXPECT_THAT(client->ask(&Records::Transact, bad), FailsWith("INVALID_ARGUMENT")) << bad;
  }
}

TEST_F(Applications, TheDigestsOfASearchAndOfALongRangeHoldUntilARecordChanges) {
  client->fill(3000, 100);
  auto request = from_text<v1::TransactRequest>(
      "checks { key { key { integer: 2999 } } } checks { range {} }");
  request.mutable_checks(0)->mutable_key()->set_digest(
      client->call(&Records::Search, "key { integer: 2999 } with_digest: true")->digest());
  const RangeStream range =
      client->open_range(from_text<v1::RangeSearchRequest>("with_digest: true"));
  for (v1::RangeSearchResponse next; range->Read(&next);)
    request.mutable_checks(1)->mutable_range()->set_digest(next.digest());
  EXPECT_TRUE(client->call(&Records::Transact, request)->committed());
  client->put(2999, std::string(100, '!'));
  EXPECT_EQ(client->call(&Records::Transact, request)->failed_checks_size(), 2);
}

TEST_F(Applications, APipelineIncrementsAndGivesItsKeysALease) {
  const std::uint64_t lease = grant();
  const PipelineStream stream = client->open_pipeline();
  stream->Write(from_text<v1::PipelineRequest>(
      fmt::format("actions: [ACTION_INCREMENT, ACTION_INCREMENT] integer_keys: [1, 1] values {{ "
                  "sizes: [1, 2] data: '5-7' }} lifetime {{ lease: {} }}",
                  lease)));
  v1::PipelineResponse response;
  ASSERT_TRUE(stream->Read(&response));
  EXPECT_EQ(response.values().data(), "5-2");
  EXPECT_EQ(client->call(&Records::GetLifetime, "key { integer: 1 }")->lease(), lease);
  EXPECT_EQ(client->call(&Leases::ListLeases)->leases(0).id(), lease);
  client->call(&Leases::RevokeLease, fmt::format("id: {}", lease));
  EXPECT_EQ(client->get(1), "absent");
  EXPECT_THAT(client->ask(&Leases::RenewLease, fmt::format("id: {}", lease)),
              FailsWith("NOT_FOUND", "no lease"));
}

TEST_F(Applications, NoCallShowsAKeyAfterItsDeadline) {
  const std::vector<std::function<bool()>> shows{
      [&] { return client->get(1) != "absent"; },
      [&] { return !client->scan().keys.empty(); },
      [&] { return client->scan("count_only: true").response.count() > 0; },
      [&] { return client->call(&Records::GetStats)->stats().info().records() > 0; },
      [&] { return client->call(&Admin::ListIndexes)->indexes(0).records() > 0; },
      [&] { return client->call(&Records::RangeBatch, "queries {}")->counts(0) > 0; },
      [&] { return client->call(&Records::GetLifetime, "key { integer: 1 }")->found(); },
      [&] {
        return client->call(&Records::Batch, "operations { search { key { integer: 1 } } }")
            ->answers(0)
            .has_value();
      },
      [&] {
        return client
            ->call(&Records::Transact, "checks { key { key { integer: 1 } present: true } }")
            ->committed();
      },
      [&] { return next_of(open_watch(*client, "initial: true")).contains("events"); },
      [&] {
        const PipelineStream stream = client->open_pipeline();
        stream->Write(from_text<v1::PipelineRequest>("actions: ACTION_SEARCH integer_keys: 1"));
        v1::PipelineResponse response;
        return stream->Read(&response) && response.has_values();
      }};
  for (std::size_t way = 0; way < shows.size(); ++way) {
    client->put(1, "v");
    EXPECT_TRUE(shows[way]()) << way;
    client->call(&Records::SetLifetime, "key { integer: 1 } lifetime { ttl_milliseconds: 1 }");
    std::this_thread::sleep_for(std::chrono::milliseconds(2));  // Far less than the sweep's period.
    EXPECT_FALSE(shows[way]()) << way;
  }
}

TEST_F(Applications, ALockWaitsItsTurnAndKeepsItsPlaceWhenTheCallEnds) {
  const std::array leases{grant(), grant(), grant()};
  ASSERT_TRUE(lock(leases[0], 0)->held());
  const auto waited = lock(leases[1], 5);
  EXPECT_FALSE(waited->held());
  auto third = std::async([&] { return lock(leases[2], 60'000); });
  ASSERT_TRUE(claims_come_to(3));
  auto second = std::async([&] { return lock(leases[1], 60'000); });
  client->call(&Leases::Unlock, fmt::format("name: 'job' lease: {}", leases[0]));
  EXPECT_EQ(second.get().text(), fmt::format("held: true token: {}", waited->token()));
  client->call(&Leases::RevokeLease, fmt::format("id: {}", leases[2]));
  EXPECT_THAT(third.get().text(), FailsWith("NOT_FOUND"));
  EXPECT_THAT(lock(leases[1], 60'001).text(), FailsWith("INVALID_ARGUMENT", "call again"));
}

TEST_F(Applications, AWatchBeginsWithAMarkAndEndsAfterTheDrop) {
  client->put(1, "old");
  const WatchStream now = open_watch(*client);
  const WatchStream initial = open_watch(*client, "initial: true");
  EXPECT_EQ(next_of(now), "revision: 1");
  EXPECT_EQ(
      next_of(initial),
      R"(events { revision: 1 kind: EVENT_KIND_INSERT key { integer: 1 } value { data: "old" } } revision: 1 initial: true)");
  EXPECT_EQ(next_of(initial), "revision: 1");
  client->call(&Records::DeleteRange, "range { end { integer: 5 } }");
  EXPECT_EQ(next_of(now),
            "events { revision: 2 kind: EVENT_KIND_DELETE_RANGE range { end { integer: 5 } } } "
            "revision: 2");
  client->call(&Admin::DropIndex, "index: 'default'");
  EXPECT_EQ(next_of(now), "events { revision: 3 kind: EVENT_KIND_DROP } revision: 3");
  EXPECT_THAT(next_of(now), FailsWith("NOT_FOUND", "dropped"));
  EXPECT_THAT(next_of(open_watch(*client, "after: 4")), FailsWith("OUT_OF_RANGE"));
}

TEST_F(Applications, AWatchByColumnPacksEventsUntilOneDoesNotFit) {
  client->put(1, "one");
  client->call(&Records::Delete, "key { integer: 1 }");
  client->put(2, "two");
  client->call(&Records::DeleteRange, "range {}");
  client->put(3, "3");
  EXPECT_EQ(
      next_of(open_watch(*client, "after: 0 by_column: true")),
      "events { revision: 4 kind: EVENT_KIND_DELETE_RANGE range { } } "
      "events { revision: 5 kind: EVENT_KIND_INSERT key { integer: 3 } value { data: \"3\" } } "
      "revision: 5 revisions: 1 revisions: 2 revisions: 3 "
      "kinds: EVENT_KIND_INSERT kinds: EVENT_KIND_DELETE kinds: EVENT_KIND_INSERT "
      "integer_keys: 1 integer_keys: 1 integer_keys: 2 "
      "values { sizes: 3 sizes: 0 sizes: 3 data: \"onetwo\" }");
}

TEST_F(Applications, AWatchShowsNothingBeforeItIsDurableAndMarksItsProgressWhenIdle) {
  client->put(1, "v");
  const WatchStream watch = open_watch(*client, "range { start { integer: 5 } }");
  ASSERT_EQ(next_of(watch), "revision: 1");
  client->put(2, "out of its range");
  disk->stall_syncs(true);
  auto written = std::async([&] { return client->put(5, "v"); });
  EXPECT_EQ(next_of(watch), "revision: 2");
  disk->stall_syncs(false);
  EXPECT_THAT(next_of(watch), HasSubstr("key { integer: 5 }"));
  EXPECT_TRUE(written.get().ok());
}

TEST_F(Applications, AWatcherThatStopsReadingHoldsUpNobodyAndFailsRatherThanSkips) {
  const Stubs slow(address, true);
  const WatchStream stalled = open_watch(slow);
  ASSERT_EQ(next_of(stalled), "");
  client->fill(40'000, 1000);
  std::int64_t expected = 0;
  for (v1::WatchResponse next; stalled->Read(&next);) {
    for (const v1::Event& event : next.events()) ASSERT_EQ(event.key().integer(), expected++);
  }
  EXPECT_THAT(to_text(stalled->Finish()), FailsWith("OUT_OF_RANGE", "--history-size"));
}

TEST_F(Applications, WaitsEndWhenTheirClientsLeaveOrTheServerStops) {
  lock(grant(), 0);
  const std::uint64_t lease = grant();
  open_watch(*client).context->TryCancel();
  ASSERT_TRUE(calls_come_to(0));
  const WatchStream watch = open_watch(*client);
  next_of(watch);
  auto waiting = std::async([&] { return lock(lease, 60'000); });
  ASSERT_TRUE(claims_come_to(2));
  running.reset();
  EXPECT_THAT(next_of(watch), FailsWith("UNAVAILABLE", "stopping"));
  EXPECT_THAT(waiting.get().text(), FailsWith("UNAVAILABLE", "stopping"));
  EXPECT_EQ(database->storage_stats().watches, 0);
}

using IdleWatchers = Keyleafd;

TEST_F(IdleWatchers, AThousandCostNoThread) {
  const Daemon daemon = start();
  const Stubs client(daemon.address());
  client.put(-1, "v");
  const auto threads = daemon.proc_status("Threads");
  std::vector<WatchStream> watches;
  for (int key = 0; key < 1000; ++key) {
    watches.push_back(open_watch(
        client, fmt::format("range {{ start {{ integer: {0} }} end {{ integer: {0} }} }}", key)));
    ASSERT_EQ(next_of(watches.back()), "revision: 1");
  }
  EXPECT_LE(daemon.proc_status("Threads"), threads + 2);  // gRPC may add a timer or two.
  client.put(777, "wake");
  EXPECT_TRUE(eventually([&] { return next_of(watches[777]).contains("wake"); }));
}

}  // namespace
}  // namespace keyleaf::testing
