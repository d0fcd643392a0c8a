// Three nodes beside three members of etcd. Each group runs alone, syncs every write on every node,
// and is called at its leader. Every round starts from empty ones.
#include "bench/callers.h"
#include "bench/keyleaf_server.h"
#include "bench/scoreboard.h"
#include "cluster/group.h"

namespace keyleaf::bench {
namespace {

constexpr std::size_t kSingleCalls = 40'000;
constexpr std::size_t kMostForEtcd = 200'000;
constexpr double kFailoverTargetMilliseconds = 1500;

struct GroupCosts {
  double insert = 0;
  double search = 0;
  double batched = 0;
  double failover = 0;
};

GroupCosts measure_keyleaf(Keys singles, Keys batched) {
  testing::Group group({.relayed = false});
  const testing::NodeNumber leader = group.await_calm();
  const KeyleafCaller caller(group.address(leader));
  const client::Client client = group.client(leader);
  GroupCosts costs;
  costs.insert = nanoseconds_each(singles, [&](Keys all) { return caller.insert(all); });
  costs.search = nanoseconds_each(singles, [&](Keys all) { return caller.search(all); });
  costs.batched = nanoseconds_each(
      batched, [&](Keys all) { return pipe(client, client::Action::kInsert, all); });
  group.await_calm();
  costs.failover =
      1e3 * seconds_of([&] {
        group.kill(leader);
        require(client.insert({}, -1, "after").has_value(), "a write after losing the leader");
      });
  return costs;
}

GroupCosts measure_etcd(Keys singles, Keys batched) {
  const testing::TempDirectory data;
  EtcdCluster cluster(data.path(), 3);
  const std::size_t leader = cluster.leader();
  const EtcdCaller caller(cluster.address(leader));
  const EtcdCaller survivor(cluster.address((leader + 1) % 3));
  GroupCosts costs;
  costs.insert = nanoseconds_each(singles, [&](Keys all) { return caller.put(all); });
  costs.search = nanoseconds_each(singles, [&](Keys all) { return caller.get_linearizably(all); });
  costs.batched =
      nanoseconds_each(batched, [&](Keys all) { return caller.put_in_transactions(all); });
  costs.failover = 1e3 * seconds_of([&] {
                     cluster.kill(leader);
                     require(testing::eventually([&] { return survivor.takes_a_write(); }),
                             "a write to etcd's new leader");
                   });
  return costs;
}

void run(Scoreboard& board, std::size_t records) {
  const std::size_t calls = std::min(kSingleCalls, records);
  const std::vector<std::int64_t> keys = shuffled_keys(calls + records, 1, KeyShape::kSparse);
  const Keys batched = Keys(keys).subspan(calls);
  const GroupCosts ours = measure_keyleaf(Keys(keys).first(calls), batched);
  const GroupCosts etcd =
      measure_etcd(Keys(keys).first(calls), batched.first(std::min(kMostForEtcd, records)));
  const auto add = [&](const std::string& work, double GroupCosts::* cost,
                       std::optional<double> target) {
    board.add(work, "Keyleaf", ours.*cost);
    board.add(work, "etcd", etcd.*cost, target);
  };
  add("cluster, single insert, ns", &GroupCosts::insert, 2.5);
  add("cluster, batched insert, ns", &GroupCosts::batched, 12);
  add("cluster, linearizable search, ns", &GroupCosts::search, 4);
  add("cluster, failover, ms", &GroupCosts::failover, std::nullopt);
  board.add("cluster, failover, ms", "1.5 seconds", kFailoverTargetMilliseconds, 1);
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_rounds({argv, argv + argc}, keyleaf::bench::run);
}
