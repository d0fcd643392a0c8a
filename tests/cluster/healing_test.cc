// Damage and difference on real daemons. ../simulation stages many more cases.
#include <csignal>

#include "cluster/group_test.h"
#include "cluster/planted_record.h"

namespace keyleaf::testing {
namespace {

using ::testing::ContainsRegex;

class GroupHealing : public GroupTest {
 protected:
  // Flips a bit in every stored copy of the text, in place.
  void damage(NodeNumber node, const std::string& text, const std::string& where = "wal") {
    const Ran ran = shell(fmt::format(
        R"(grep -rHboaF '{}' {} | while IFS=: read -r file at _; do
             printf X | dd of="$file" bs=1 seek="$at" conv=notrunc status=none
           done)",
        text, (group->directory(node) / where).native()));
    ASSERT_EQ(ran.status, 0) << ran;
  }

  void insert_each(NodeNumber node, int count) {
    std::string script;
    for (int key = 0; key < count; ++key) script += fmt::format("insert {0} value-{0}.\n", key);
    ASSERT_EQ(on(node, "", script).status, 0);
  }

  void stop(NodeNumber node) {
    group->process(node).signal(SIGTERM);
    ASSERT_EQ(group->process(node).wait(), 0);
  }
};

TEST_F(GroupHealing, AFlippedBitInOneLogLosesNothing) {
  const NodeNumber leader = found({.flags = {"--election-timeout-ms", "200"}});
  const NodeNumber damaged = group->after(leader);
  const NodeNumber behind = group->after(leader, 2);
  group->kill(behind);
  insert_each(leader, 100);
  group->kill(leader);
  group->kill(damaged);
  damage(damaged, "value-10.");
  group->start(behind);
  group->start(damaged);
  EXPECT_THAT(on(behind, "insert 500 later"), fails(3, "has no leader"));
  EXPECT_THAT(on(damaged, "ping").err, HasSubstr("no leader to admit it"));
  group->start(leader);
  expect_identical();
  EXPECT_EQ(on(damaged, "range 0 99 --count"), prints("100\n"));
}

TEST_F(GroupHealing, ANodeThatIsAloneRefusesADamagedLogAndCanGoOnWithWhatIsLeft) {
  found({.founders = 1});
  insert_each(1, 100);
  group->kill(1);
  damage(1, "value-10.");
  group->launch(1);
  EXPECT_EQ(group->process(1).wait(), 1);
  EXPECT_THAT(group->process(1).err(), HasSubstr("run `keyleafd regroup`"));

  const Ran regrouped = shell("keyleafd regroup --data-dir " + group->directory(1).native());
  EXPECT_EQ(regrouped.status, 0);
  EXPECT_THAT(regrouped.err, HasSubstr("the writes after this are lost"));
  group->start(1);
  EXPECT_EQ(keyleaf("range --count"), prints("10\n"));
}

TEST_F(GroupHealing, ADamagedOrMissingPageFileIsReplacedFromAnotherNode) {
  const NodeNumber leader = found();
  insert_each(leader, 100);
  const NodeNumber other = group->after(leader);
  group->await_calm();
  stop(other);
  std::filesystem::remove(group->directory(other) / "pages");
  group->start(other);
  expect_identical();

  ASSERT_EQ(on(leader, "compact --all").status, 0);
  damage(leader, "value-10.", "pages");
  EXPECT_THAT(on(leader, "check").out, HasSubstr("DAMAGED"));
  EXPECT_TRUE(has_logged(leader, "the pages are whole again"));
  expect_identical();
}

TEST_F(GroupHealing, ACheckNamesTheNodeThatDiffersAndThatNodeHeals) {
  const NodeNumber leader = found();
  const NodeNumber odd = group->after(leader);
  insert_each(leader, 3);
  const Ran alike = on(odd, "cluster check");
  EXPECT_EQ(alike.status, 0);
  EXPECT_THAT(alike.out, ContainsRegex("^CLUSTER check -> OK \\(entry [0-9]+\\)\nnode  records  "
                                       "digest\n([1-3]     3        [0-9a-f]{16}\n){3}$"));
  stop(odd);
  for (int check = 0; check < 2; ++check) {
    const Ran partial = on(leader, "cluster check");
    EXPECT_EQ(partial.status, 1);
    EXPECT_THAT(partial.out, HasSubstr("INCOMPLETE"));
    EXPECT_THAT(partial.err, HasSubstr(fmt::format("node {0}: cannot reach node {0}", odd)));
  }
  plant_record(
      *Database::open({.directory = group->directory(odd), .replica = {{MemberId{odd}}}}).value(),
      7);
  group->start(odd);
  group->await_calm();
  EXPECT_EQ(on(odd, "search 7").status, 0);

  const Ran different = on(leader, "cluster check --json");
  EXPECT_EQ(different.status, 1);
  EXPECT_THAT(different.out, HasSubstr(fmt::format(R"("node":{},"records":4,)", odd)));
  EXPECT_TRUE(has_logged(odd, "the pages are whole again"));
  expect_identical();
  EXPECT_EQ(keyleaf("cluster check").status, 0);
}

}  // namespace
}  // namespace keyleaf::testing
