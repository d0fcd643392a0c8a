// The daemon's bulk paths beside Redis's, on loopback. Both sync every write, and both have eight
// batches of 1,000 in flight.
#include <future>

#include "bench/callers.h"
#include "bench/keyleaf_server.h"
#include "bench/redis.h"
#include "bench/scoreboard.h"

namespace keyleaf::bench {
namespace {

constexpr std::size_t kWindow = 8;
constexpr std::size_t kMostSearches = 1'000'000;
constexpr std::size_t kMostRanges = 20'000;
constexpr std::size_t kRangesTogether = 50;
constexpr std::size_t kSingleRangesInFlight = 64;

// A member of the sorted set is a key and its value, and its score is the key.
std::size_t fill_sorted_set(const RedisServer& redis, Keys keys) {
  return redis.exchange(
      keys, kWindow, kBatchSize,
      [](RedisConnection& to, std::int64_t key) {
        const std::string member = std::string(bytes_of_key(key)).append(ValueOf(key).view());
        to.append({"ZADD", "sorted", std::to_string(key), member});
      },
      [](const redisReply& reply, std::int64_t /*key*/) { return reply.integer == 1; });
}

std::size_t redis_ranges(const RedisServer& redis, Keys starts, std::size_t connections,
                         std::size_t together) {
  const auto is_whole = [](const redisReply* member) {
    std::int64_t key = 0;
    std::memcpy(&key, member->str, sizeof key);
    return ValueOf::matches(key, text_of(*member).substr(sizeof key));
  };
  return redis.exchange(
      starts, connections, together,
      [rows = std::to_string(kScanRows)](RedisConnection& to, std::int64_t start) {
        to.append({"ZRANGEBYSCORE", "sorted", std::to_string(start), "+inf", "LIMIT", "0", rows});
      },
      [&](const redisReply& reply, std::int64_t /*start*/) {
        return std::ranges::count_if(std::span(reply.element, reply.elements), is_whole) ==
               kScanRows;
      });
}

std::size_t batched_ranges(const client::Client& client, Keys starts) {
  std::size_t right = 0;
  const auto check = [&](std::size_t /*position*/, std::span<const client::RowView> rows) {
    const auto whole = std::ranges::count_if(rows, [](const client::RowView& row) {
      return ValueOf::matches(std::get<std::int64_t>(row.key), row.value);
    });
    if (whole == kScanRows) ++right;
    return client::Result<>();
  };
  const auto read = [&](Keys some) {
    std::vector<client::ShortRange> ranges;
    for (const std::int64_t start : some) ranges.push_back({.range = {start}, .limit = kScanRows});
    client.ranges({}, ranges, check).value();
  };
  in_batches(starts, read, kRangesTogether);
  return right;
}

// The call waits for its answer, so each batch in flight takes a thread.
std::size_t batched_ranges_at_once(const client::Client& client, Keys starts) {
  std::vector<std::future<std::size_t>> parts;
  const auto launch = [&](Keys part) {
    parts.push_back(std::async(std::launch::async, batched_ranges, client, part));
  };
  in_batches(starts, launch, (starts.size() + kWindow - 1) / kWindow);
  std::size_t right = 0;
  for (auto& part : parts) right += part.get();
  return right;
}

void compare(Scoreboard& board, Scale scale, KeyShape shape, const std::string& label) {
  std::vector<std::int64_t> keys = shuffled_keys(scale.records, 1, shape);
  const testing::TempDirectory sorted_data;
  const RedisServer sorted(sorted_data.path(), {"--appendonly", "no"});
  require(fill_sorted_set(sorted, keys) == keys.size(), "Redis's sorted set");

  for (std::size_t round = 0; round < scale.rounds; ++round) {
    const testing::TempDirectory data;
    const KeyleafServer keyleaf(data / "keyleaf");
    const client::Client client = keyleaf.connect();
    const RedisServer redis(data.path());
    const auto race = [&](const std::string& work, Keys these, const Timed& ours,
                          const Timed& theirs, double target) {
      board.add(work + label, "Keyleaf", nanoseconds_each(these, ours));
      board.add(work + label, "Redis", nanoseconds_each(these, theirs), target);
    };
    race(
        "pipelined insert", keys,
        [&](Keys all) { return pipe(client, client::Action::kInsert, all); },
        [&](Keys all) { return redis.set(all, kWindow, kBatchSize); }, 2);

    std::ranges::shuffle(keys, std::mt19937_64(round + 2));
    const Keys sought = Keys(keys).first(std::min(kMostSearches, keys.size()));
    race(
        "pipelined search", sought,
        [&](Keys all) { return pipe(client, client::Action::kSearch, all); },
        [&](Keys all) { return redis.get(all, kWindow, kBatchSize); }, 3);

    const std::vector<std::int64_t> starts = scan_starts(sought, kMostRanges);
    race(
        "ranges, 50 a request", starts,
        [&](Keys all) { return batched_ranges_at_once(client, all); },
        [&](Keys all) { return redis_ranges(sorted, all, kWindow, kRangesTogether); }, 3);
    const KeyleafCaller caller(keyleaf.address());
    const auto redis_singly = [&](Keys all) {
      return redis_ranges(sorted, all, kSingleRangesInFlight, 1);
    };
    race(
        "ranges by column, one a request", starts,
        [&](Keys all) { return caller.scan_by_column(all); }, redis_singly, 3);
    race(
        "ranges as entries, one a request", starts, [&](Keys all) { return caller.scan(all); },
        redis_singly, 3);
  }
}

void run(Scoreboard& board, Scale scale) {
  compare(board, scale, KeyShape::kDense, ", dense, ns");
  compare(board, scale, KeyShape::kSparse, ", sparse, ns");
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_main({argv, argv + argc}, keyleaf::bench::run);
}
