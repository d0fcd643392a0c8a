// The commands increment, ttl and lease, and the lifetimes that insert gives.
#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

using ::testing::MatchesRegex;

using Increment = CliTest;

TEST_F(Increment, CountsFromZeroAndLeavesAloneWhatItCannotAddTo) {
  given({"insert word abc", "insert top 9223372036854775807"});
  EXPECT_EQ(keyleaf("increment hits"), prints("INCREMENT hits -> 1\n"));
  EXPECT_EQ(hiding_revisions(keyleaf("increment hits -5 --json")),
            prints(R"({"key":"hits","outcome":"incremented","value":-4,"revision":R})"
                   "\n"));
  EXPECT_EQ(keyleaf("increment word"), prints("INCREMENT word -> NOT A NUMBER\n", 1));
  EXPECT_EQ(keyleaf("increment top"), prints("INCREMENT top -> OVERFLOW\n", 1));
  EXPECT_THAT(keyleaf("increment hits 1.5"), fails(2, "BY takes"));
  EXPECT_THAT(keyleaf("increment hits 9223372036854775808"), fails(2, "BY takes"));
  EXPECT_EQ(keyleaf("dump"), prints("key,value\nhits,-4\ntop,9223372036854775807\nword,abc\n"));
}

TEST_F(Increment, GivesALifetimeOnlyToANewCounter) {
  given({"increment 1 --ttl 1h", "increment 1", "increment 2", "increment 2 --ttl 1h"});
  EXPECT_THAT(keyleaf("ttl 1").out, MatchesRegex("TTL 1 -> 3[0-9.]+s\n"));
  EXPECT_EQ(keyleaf("ttl 2"), prints("TTL 2 -> never\n"));
}

using Ttl = CliTest;

TEST_F(Ttl, ShowsSetsAndClearsTheTimeLeft) {
  given({"insert 1 a --ttl 1d", "insert 1 b --keep-ttl"});
  EXPECT_THAT(keyleaf("ttl 1 --json").out,
              MatchesRegex(R"(."key":1,"expires":true,"left_ms":86[0-9]{6},"revision":[0-9]+..)"));
  EXPECT_EQ(keyleaf("ttl 1 never"), prints("TTL 1 -> OK\n"));
  EXPECT_EQ(keyleaf("ttl 1"), prints("TTL 1 -> never\n"));
  EXPECT_EQ(keyleaf("ttl 1 1ms"), prints("TTL 1 -> OK\n"));
  EXPECT_TRUE(eventually([&] { return keyleaf("search 1").status == 1; }));
  EXPECT_EQ(keyleaf("ttl 1"), prints("TTL 1 -> NOT FOUND\n", 1));
  EXPECT_EQ(keyleaf("ttl 1 1h"), prints("TTL 1 -> NOT FOUND\n", 1));
}

TEST_F(Ttl, RefusesWhatIsNoLifetimeAndIndexesThatHaveNone) {
  for (const std::string time : {"0", "-1s", "soon", "1w", "40000d", "''"}) {
    EXPECT_THAT(keyleaf("insert 1 a --ttl " + time), fails(2, "--ttl takes")) << time;
  }
  EXPECT_THAT(keyleaf("ttl 1 0s"), fails(2, "TIME takes"));
  EXPECT_THAT(keyleaf("insert 1 a --ttl 1s --lease 5"), fails(2, "choose one"));
  EXPECT_THAT(keyleaf("insert 1 a --lease 0"), fails(2, "--lease takes"));
  given({"create tags --duplicates"});
  EXPECT_EQ(keyleaf("--index tags insert 1 a --ttl 1s").status, 3);
  EXPECT_EQ(keyleaf("--index tags increment 1").status, 3);
}

using Lease = CliTest;

TEST_F(Lease, IsSharedByKeysUntilItIsRevoked) {
  const std::string id = shell("keyleaf lease grant 1h | awk '{ printf $2 }'").out;
  given({"insert 1 a --lease " + id, "insert 2 b", "ttl 2 --lease " + id});
  EXPECT_THAT(keyleaf("ttl 2").out, HasSubstr("s (lease " + id + ")"));
  EXPECT_EQ(keyleaf("lease renew " + id), prints("LEASE " + id + " -> RENEWED (3600s)\n"));
  EXPECT_THAT(keyleaf("lease list").out,
              MatchesRegex("LEASE +TTL +LEFT\n" + id + " +3600s +[0-9.]+s\n"));
  EXPECT_THAT(keyleaf("lease list --json").out,
              HasSubstr(R"({"lease":)" + id + R"(,"ttl_ms":3600000,)"));

  EXPECT_EQ(keyleaf("lease revoke " + id), prints("LEASE " + id + " -> REVOKED\n"));
  EXPECT_EQ(keyleaf("range --count"), prints("0\n"));
  EXPECT_EQ(keyleaf("lease renew " + id), prints("LEASE " + id + " -> NOT FOUND\n", 1));
  EXPECT_EQ(keyleaf("insert 1 a --lease " + id), prints("INSERT 1 -> NO LEASE\n", 1));
}

TEST_F(Lease, RefusesBadUsage) {
  EXPECT_THAT(keyleaf("lease grant"), fails(2, "`grant TIME`"));
  EXPECT_THAT(keyleaf("lease list 1"), fails(2, "`grant TIME`"));
  EXPECT_THAT(keyleaf("lease grant never"), fails(2, "takes a time"));
  EXPECT_THAT(keyleaf("lease renew 10s"), fails(2, "not a lease's id"));
  EXPECT_THAT(keyleaf("lease extend 1"), fails(2, "grant or renew"));
}

}  // namespace
}  // namespace keyleaf::testing
