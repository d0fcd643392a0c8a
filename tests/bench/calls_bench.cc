// Single calls to the daemon, beside etcd, Redis and a gRPC service that does nothing. Keyleaf
// holds all the records; the others hold only those that the calls are about, which is in their
// favour.
#include <thread>

#include "bench/callers.h"
#include "bench/keyleaf_server.h"
#include "bench/redis.h"
#include "bench/scoreboard.h"

namespace keyleaf::bench {
namespace {

constexpr std::size_t kMostCalls = 40'000;
constexpr std::chrono::seconds kIdle{3};

double microseconds_after_idling(const std::function<bool()>& call) {
  require(call(), "a call before idling");
  std::this_thread::sleep_for(kIdle);
  return 1e6 * seconds_of([&] { require(call(), "a call after idling"); });
}

void run(Scoreboard& board, Scale scale) {
  const std::size_t calls = std::min(kMostCalls, scale.records);
  const std::vector<std::int64_t> keys =
      shuffled_keys(scale.records + scale.rounds * calls, 1, KeyShape::kSparse);
  const testing::TempDirectory data;
  const KeyleafServer keyleaf_server(data / "keyleaf");
  const EtcdCluster etcd_server(data / "etcd", 1);
  const RedisServer redis_server(data.path());
  const std::string empty_address = testing::free_address();
  const testing::Process empty_server({EMPTY_SERVICE_PROGRAM, empty_address});
  pipe(keyleaf_server.connect(), client::Action::kInsert, Keys(keys).last(scale.records));

  const KeyleafCaller keyleaf(keyleaf_server.address());
  const KeyleafCaller empty(empty_address);
  const EtcdCaller etcd(etcd_server.address(0));
  RedisConnection redis = redis_server.connect();
  for (std::size_t round = 0; round < scale.rounds; ++round) {
    const Keys fresh = Keys(keys).subspan(round * calls, calls);
    const auto cost = [&](const auto& caller, auto call) {
      return nanoseconds_each(fresh, [&](Keys all) { return (caller.*call)(all); });
    };
    const std::string insert = "durable insert, 64 in flight, ns";
    board.add(insert, "Keyleaf", cost(keyleaf, &KeyleafCaller::insert));
    board.add(insert, "etcd", cost(etcd, &EtcdCaller::put), 2);
    const std::string search = "search, 64 in flight, ns";
    board.add(search, "Keyleaf", cost(keyleaf, &KeyleafCaller::search));
    board.add(search, "empty gRPC", cost(empty, &KeyleafCaller::search_unchecked), 0.8);
    board.add(search, "etcd", cost(etcd, &EtcdCaller::get), 4);
    const auto redis_cost = [&](auto call) {
      return nanoseconds_each(fresh, [&](Keys all) { return (redis_server.*call)(all, 64, 1); });
    };
    board.add(insert, "Redis", redis_cost(&RedisServer::set));
    board.add(search, "Redis", redis_cost(&RedisServer::get));

    const Keys one = fresh.first(1);
    const std::string first = "first search after 3 idle seconds, µs";
    board.add(first, "Keyleaf",
              microseconds_after_idling([&] { return keyleaf.search(one) == 1; }));
    board.add(first, "etcd", microseconds_after_idling([&] { return etcd.get(one) == 1; }));
    board.add(first, "Redis", microseconds_after_idling([&] {
                return ValueOf::matches(one[0], text_of(*redis.ask({"GET", bytes_of_key(one[0])})));
              }));
  }
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_main({argv, argv + argc}, keyleaf::bench::run);
}
