// Leases and watches while nodes stall, lag and change roles.
#include "simulation/scenario.h"

namespace keyleaf::simulation {
namespace {

class ClusterLeases : public Scenario {
 protected:
  Result<LeaseAnswer> change(NodeId at, const LeaseRequest& request) {
    const auto answer = std::make_shared<std::optional<Result<LeaseAnswer>>>();
    node(at).database()->submit(request, [answer](const auto& result) { *answer = result; });
    soon([&] { return answer->has_value(); });
    return answer->value();
  }

  std::uint64_t leases_at(NodeId id) { return node(id).database()->storage_stats().leases; }
};

// etcd-io/etcd#15247
TEST_F(ClusterLeases, ALeaderThatWasStalledDoesNotEndALeaseThatWasRenewedMeanwhile) {
  found(3);
  const LeaseId lease = change(kTwo, {.ttl = 12 * kTimeout}).value().lease;
  wait(1);
  node(kOne).frozen_until = world->scheduler.now() + 30 * kTimeout;
  for (int round = 0; round < 20; ++round) {
    ASSERT_TRUE(change(kTwo, {LeaseAction::kRenew, lease})) << round;
    wait(3);
  }
  EXPECT_EQ(leases_at(kOne), 1);
}

// etcd-io/etcd#9888
TEST_F(ClusterLeases, ElectionsDoNotProlongALease) {
  found(3);
  change(kOne, {.ttl = 20 * kTimeout}).value();
  const Time deadline = world->scheduler.now() + 20 * kTimeout;
  const std::uint64_t first_term = node(kOne).view().term;
  while (world->scheduler.now() < deadline - 3 * kTimeout) {
    if (const Machine* const leader = world->leader()) ask(leader->id, {Change::Kind::kTransfer});
    wait(2);
    EXPECT_EQ(leases_at(kTwo), 1);
  }
  EXPECT_GT(node(kOne).view().term, first_term + 4);
  wait(6);
  EXPECT_EQ(leases_at(kTwo), 0);
}

// etcd-io/etcd#15271
TEST_F(ClusterLeases, ANodeThatLagsNeverTakesAWatchBackInTime) {
  found(3);
  insert_each(kOne, 0, 5);
  node(kThree).frozen_until = world->scheduler.now() + 20 * kTimeout;
  insert_each(kOne, 5, 10);
  const Revision seen = node(kOne).database()->revision();
  EXPECT_EQ(node(kThree).database()->watch("default", {.after = seen}).error().code,
            ErrorCode::kOutOfRange);

  insert(kThree, 10);
  Watch watch = node(kThree).database()->watch("default", {.after = seen}).value();
  std::vector<std::int64_t> keys;
  watch.next([&](const WatchEvent& event) { keys.push_back(event.key.integer()); }).value();
  EXPECT_THAT(keys, ::testing::ElementsAre(10));
}

TEST_F(ClusterLeases, ARegroupedNodeRefusesTheRevisionsOfWritesThatItMayLack) {
  found(3);
  insert(kOne, 1);
  wait(2);
  kill(kThree);
  insert(kOne, 2);
  const Revision lost = node(kOne).database()->revision();
  kill(kOne);
  kill(kTwo);
  regroup(kThree);
  start(kThree);
  insert_each(kThree, 3, 8);
  EXPECT_EQ(node(kThree).database()->watch("default", {.after = lost}).error().code,
            ErrorCode::kOutOfRange);
}

}  // namespace
}  // namespace keyleaf::simulation
