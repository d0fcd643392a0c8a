// Watches, against a real daemon.
#include <future>
#include <vector>

#include "client/daemon_test.h"

namespace keyleaf::client {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;

class Watches : public DaemonTest {
 protected:
  // Watches until there are this many events.
  Result<std::vector<std::string>> first_events(std::size_t count, const WatchQuery& query) const {
    std::vector<std::string> events;
    const Result<> done = client.watch("", query, [&](const WatchUpdate& update) {
      for (const WatchEvent& event : update.events) events.push_back(text_of(event));
      return events.size() < count ? WatchStep::kContinue : WatchStep::kStop;
    });
    if (!done) return std::unexpected(done.error());
    return events;
  }
};

TEST_F(Watches, GiveEachChangeInTheirRangeAfterARevision) {
  const Revision start = client.insert("", "job/0", "old").value().revision;
  ASSERT_TRUE(client.insert("", "job/1", "a") && client.insert("", "other", "b") &&
              client.remove("", "job/1"));
  ASSERT_TRUE(client.delete_range("", {.prefix = "job/0"}) &&
              client.insert("", "job/2", "c", {.ttl = 1ms}));
  const auto events = first_events(5, {.range = {.prefix = "job/"}, .after = start}).value();
  EXPECT_THAT(events, ElementsAre("insert job/1=a", "delete job/1", ::testing::StartsWith("clear"),
                                  "insert job/2=c", "expire job/2"));
}

TEST_F(Watches, ACopyStaysRightAcrossKillsAndRestarts) {
  ASSERT_TRUE(client.insert("", "before", "0"));
  std::vector<std::string> events;
  std::promise<void> begun;
  auto watcher = std::async(std::launch::async, [&] {
    return client.watch("", {.initial = true},
                        [&, is_first = true](const WatchUpdate& update) mutable {
                          for (const WatchEvent& event : update.events)
                            events.push_back(text_of(event));
                          if (!update.initial && std::exchange(is_first, false)) begun.set_value();
                          return events.size() < 61 ? WatchStep::kContinue : WatchStep::kStop;
                        });
  });
  begun.get_future().wait();
  std::vector<std::string> wanted{"insert before=0"};
  for (int number = 1; number <= 60; ++number) {
    if (number % 20 == 10) start_daemon();
    EXPECT_TRUE(testing::eventually([&] { return client.ping().has_value(); }));
    EXPECT_TRUE(client.increment("", "n"));
    wanted.push_back("insert n=" + std::to_string(number));
  }
  EXPECT_TRUE(watcher.get());
  EXPECT_EQ(events, wanted);
}

TEST_F(Watches, OneBehindTheHistoryFailsWithItsOwnCode) {
  start_daemon({"--history-size", "1MiB"});
  const Revision start = client.insert("", 0, "").value().revision;
  for (std::int64_t key = 1; key < 64; ++key)
    ASSERT_TRUE(client.insert("", key, std::string(100'000, 'v')));
  EXPECT_EQ(failure_of(first_events(1, {.after = start})), ErrorCode::kOutOfRange);
}

TEST_F(Watches, EndWithTheirIndexTheStopTokenOrTheHandlersError) {
  ASSERT_TRUE(client.create_index("t"));
  std::stop_source stop;
  const auto stopping = [&](const WatchUpdate&) {
    stop.request_stop();
    return WatchStep::kContinue;
  };
  EXPECT_EQ(failure_of(client.with_stop_token(stop.get_token()).watch("t", {}, stopping)),
            ErrorCode::kCancelled);
  const auto failing = [](const WatchUpdate&) { return fail(ErrorCode::kUnavailable, "mine"); };
  EXPECT_EQ(client.watch("t", {}, failing).error().message, "mine");

  std::vector<std::string> events;
  const auto dropping = [&](const WatchUpdate& update) {
    for (const WatchEvent& event : update.events) events.push_back(text_of(event));
    std::ignore = client.drop_index("t");
    return WatchStep::kContinue;
  };
  EXPECT_EQ(failure_of(client.watch("t", {}, dropping)), ErrorCode::kNotFound);
  EXPECT_THAT(events, ElementsAre("drop"));
}

TEST_F(Watches, GiveUpOnAnAbsentServerWhenToldToOrIfItNeverAnswered) {
  int disconnects = 0;
  const auto killing = [&](const WatchUpdate&) {
    daemon.reset();
    return WatchStep::kContinue;
  };
  const WatchOptions options{.give_up_after = 200ms,
                             .on_disconnect = [&](const Error&) { ++disconnects; }};
  EXPECT_EQ(failure_of(client.watch("", {}, killing, options)), ErrorCode::kUnavailable);
  EXPECT_EQ(disconnects, 1);
  EXPECT_EQ(failure_of(first_events(1, {})), ErrorCode::kUnavailable);
}

}  // namespace
}  // namespace keyleaf::client
