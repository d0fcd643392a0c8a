// Transfers and watches beside etcd, counters beside Redis, and calls while many keys expire. Every
// server syncs every write.
#include <fmt/format.h>

#include "bench/callers.h"
#include "bench/prober.h"
#include "bench/redis.h"

namespace keyleaf::bench {
namespace {

using std::chrono::steady_clock;

constexpr std::size_t kMostAccounts = 60'000;
constexpr std::size_t kCounters = 100'000;
constexpr std::size_t kBatchesInFlight = 8;
// A watcher of either server falls behind by more than its history if these are far larger.
constexpr std::size_t kMostEvents = 200'000;
constexpr std::size_t kProbedKeys = 100'000;

void compare_transfers(Scoreboard& board, std::size_t records) {
  const testing::TempDirectory data;
  const KeyleafServer keyleaf(data / "keyleaf");
  const EtcdCluster etcd_server(data / "etcd", 1);
  const KeyleafCaller ours(keyleaf.address());
  const EtcdCaller etcd(etcd_server.address(0));
  const std::vector<std::int64_t> accounts =
      shuffled_keys(std::min(records, kMostAccounts) / 2 * 2, 1, KeyShape::kSparse);
  pipe(keyleaf.connect(), client::Action::kInsert, accounts);
  etcd.put_in_transactions(accounts);

  const std::string work = "two-key transfer, 64 in flight, ns";
  board.add(work, "Keyleaf",
            2 * nanoseconds_each(accounts, [&](Keys all) { return ours.transfer(all); }));
  board.add(work, "etcd",
            2 * nanoseconds_each(accounts, [&](Keys all) { return etcd.transfer(all); }), 3);
}

// Each key is incremented once in each pass, so its count says which pass that is.
std::size_t pipe_increments(const client::Client& client, Keys keys, std::size_t counters) {
  std::size_t right = 0;
  std::size_t answered = 0;
  const auto check = [&](const client::PipelineReply& reply) {
    for (const client::AnswerView& answer : reply.answers) {
      const fmt::format_int expected(answered++ / counters + 1);
      if (answer.value == std::string_view(expected.data(), expected.size())) ++right;
    }
  };
  client::Pipeline pipeline = client.pipeline({}, check).value();
  client::PipelineBatch batch;
  in_batches(keys, [&](Keys some) {
    batch.clear();
    for (const std::int64_t key : some) batch.add_increment(key);
    pipeline.send(batch).value();
  });
  pipeline.finish().value();
  return right;
}

void compare_increments(Scoreboard& board, std::size_t records) {
  const testing::TempDirectory data;
  const KeyleafServer keyleaf(data / "keyleaf");
  const RedisServer redis(data.path());
  const std::size_t counters = std::min(records, kCounters);
  std::vector<std::int64_t> keys;
  while (keys.size() < records)
    std::ranges::copy(shuffled_keys(counters, keys.size(), KeyShape::kSparse),
                      std::back_inserter(keys));

  const std::string work = "pipelined increment, ns";
  board.add(work, "Keyleaf", nanoseconds_each(keys, [&](Keys all) {
              return pipe_increments(keyleaf.connect(), all, counters);
            }));
  const auto increment = [](RedisConnection& to, std::int64_t key) {
    to.append({"INCR", bytes_of_key(key)});
  };
  const auto is_counted = [](const redisReply& reply, std::int64_t /*key*/) {
    return reply.integer > 0;
  };
  board.add(work, "Redis",
            nanoseconds_each(keys,
                             [&](Keys all) {
                               return redis.exchange(all, kBatchesInFlight, kBatchSize, increment,
                                                     is_counted);
                             }),
            3);
}

// From the first write to the last event's arrival. Each server is written to in its fastest way.
void compare_watches(Scoreboard& board, std::size_t records, std::size_t watchers) {
  const testing::TempDirectory data;
  const KeyleafServer keyleaf(data / "keyleaf");
  const EtcdCluster etcd_server(data / "etcd", 1);
  const std::vector<std::int64_t> keys =
      shuffled_keys(std::min(records, kMostEvents) / (watchers > 1 ? 5 : 1), 1, KeyShape::kSparse);
  const double each = 1e9 / static_cast<double>(keys.size() * watchers);

  const std::string work = fmt::format("event delivered, {} watching, ns", watchers);
  const client::Client writer = keyleaf.connect();
  board.add(work, "Keyleaf",
            each * KeyleafCaller(keyleaf.address()).watch(watchers, keys.size(), [&] {
              pipe(writer, client::Action::kInsert, keys);
            }));
  const EtcdCaller etcd_writer(etcd_server.address(0));
  board.add(
      work, "etcd",
      each * EtcdCaller(etcd_server.address(0))
                 .watch(watchers, keys.size(), [&] { etcd_writer.put_in_transactions(keys); }),
      5);
}

// Their deadlines are spread evenly over the second that begins then.
void store_until(const client::Client& client, Keys keys, steady_clock::time_point first_deadline) {
  client::Pipeline pipeline =
      client.pipeline({}, [](const auto& /*reply*/) {}, {.window = 1}).value();
  client::PipelineBatch batch;
  std::size_t stored = 0;
  in_batches(keys, [&](Keys some) {
    batch.clear();
    for (const std::int64_t key : some)
      batch.add(client::Action::kInsert, key, ValueOf(key).view());
    pipeline.flush().value();
    const auto deadline = first_deadline + std::chrono::milliseconds(1000 * stored / keys.size());
    batch.set_lifetime(
        {.ttl = std::chrono::ceil<std::chrono::milliseconds>(deadline - steady_clock::now())});
    pipeline.send(batch).value();
    stored += some.size();
  });
  pipeline.finish().value();
}

// Searches and inserts go on together, to the index whose keys expire.
std::pair<Latencies, Latencies> latencies_while(const KeyleafServer& server, Keys keys,
                                                const std::function<bool()>& going_on) {
  Latencies searches;
  Latencies inserts;
  {
    const std::jthread inserting([&] { Prober(server, keys).insert_while(going_on, inserts); });
    Prober(server, keys).search_while(going_on, searches);
  }
  return {searches, inserts};
}

void measure_mass_expiry(Scoreboard& board, std::size_t records) {
  const testing::TempDirectory data;
  const KeyleafServer server(data / "keyleaf");
  const client::Client client = server.connect();
  const std::vector<std::int64_t> keys = shuffled_keys(records + kProbedKeys, 1, KeyShape::kSparse);
  const Keys lasting = Keys(keys).first(kProbedKeys);
  pipe(client, client::Action::kInsert, lasting);
  const auto quiet_time = std::chrono::seconds(3);
  const auto deadline = steady_clock::now() + std::chrono::microseconds(8 * records) + quiet_time +
                        std::chrono::seconds(1);
  store_until(client, Keys(keys).last(records), deadline);
  const auto pages = [&] { return static_cast<double>(client.stats({}).value().pages); };
  const auto fill = [&] { return client.stats({}).value().fill_factor; };
  const double full_pages = pages();

  std::this_thread::sleep_until(deadline - quiet_time);
  const auto quiet =
      latencies_while(server, lasting, [&] { return steady_clock::now() < deadline; });
  std::atomic<bool> is_swept = false;
  const std::jthread waiting([&] {
    for (double last = 0; steady_clock::now() < deadline + std::chrono::seconds(2) ||
                          std::exchange(last, fill()) != last;) {
      std::this_thread::sleep_for(std::chrono::milliseconds(250));
    }
    is_swept = true;
  });
  const auto busy = latencies_while(server, lasting, [&] { return !is_swept; });
  const std::chrono::duration<double> sweep = steady_clock::now() - deadline;
  require(client.get_index({}).value().records == kProbedKeys, "the keys that are left");

  board.add("p99 of searches while keys expire, µs", "busy", p99(busy.first));
  board.add("p99 of searches while keys expire, µs", "quiet", p99(quiet.first), 1.0 / 3);
  board.add("p99 of inserts while keys expire, µs", "busy", p99(busy.second));
  board.add("p99 of inserts while keys expire, µs", "quiet", p99(quiet.second), 1.0 / 3);
  board.add("slowest insert while keys expire, µs", "busy", std::ranges::max(busy.second));
  board.add("slowest insert while keys expire, µs", "quiet", std::ranges::max(quiet.second));
  board.add("sweep of the expired keys, seconds", "Keyleaf", sweep.count());
  board.add("sweep of the expired keys, seconds", "their deadlines", 1);
  board.add("pages of their index", "after", pages());
  board.add("pages of their index", "before", full_pages);
}

void run(Scoreboard& board, std::size_t records) {
  compare_transfers(board, records);
  compare_increments(board, records);
  compare_watches(board, records, 1);
  compare_watches(board, records, 100);
  measure_mass_expiry(board, records);
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_rounds({argv, argv + argc}, keyleaf::bench::run);
}
