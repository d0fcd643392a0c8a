// What a node may vouch for after a crash, and what only until then.
#include "server/cluster/state_machine.h"

#include <gtest/gtest.h>

#include "keyleaf/database.h"
#include "support/process.h"
#include "support/temp_directory.h"

namespace keyleaf::server::cluster {
namespace {

TEST(StateMachine, AnAppliedEntryIsSecuredOnlyByACheckpoint) {
  const testing::TempDirectory directory;
  const auto database =
      Database::open({.directory = directory.path(), .replica = {{.member = MemberId{1}}}}).value();
  const Replica replica = *database->replica();
  StateMachine machine([](const Error& error) { ADD_FAILURE() << error.message; }, [] {});
  machine.attach(replica);
  constexpr LogPosition kOpening{5};
  machine.push(kOpening, replica.take_proposals().at(0));
  EXPECT_TRUE(testing::eventually([&] { return machine.holds() == kOpening; }));
  EXPECT_EQ(machine.secured(), LogPosition::kNone);
  EXPECT_TRUE(machine.secure(kOpening, {}));
  EXPECT_EQ(machine.secured(), kOpening);
  machine.stop();
}

}  // namespace
}  // namespace keyleaf::server::cluster
