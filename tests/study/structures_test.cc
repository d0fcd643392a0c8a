// Each kind and option of index through the real client, and the pictures of them.
#include <fmt/core.h>

#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

using ::testing::AllOf;
using ::testing::ContainsRegex;
using ::testing::EndsWith;
using ::testing::Not;
using ::testing::StartsWith;

class Structures : public CliTest {
 protected:
  // Creates the index "i", with records of one field.
  void given_keys(const std::string& options, const std::vector<int>& keys) const {
    std::string rows = "OP,A1\n";
    for (const int key : keys) rows += fmt::format("+,{}\n", key);
    ASSERT_EQ(keyleaf("--index i replay - " + options, rows).status, 0);
  }

  // The index "i" as Graphviz lays it out, which must be without complaint.
  std::string drawn(const std::string& format, const std::string& options = "") const {
    const Ran ran =
        keyleaf(fmt::format("--index i show --format dot {} | dot -T{}", options, format));
    EXPECT_THAT(ran, ::testing::FieldsAre(0, Not(""), ""));
    return ran.out;
  }

  const std::vector<int> seven{10, 20, 30, 40, 5, 50, 60};
};

TEST_F(Structures, EveryLayoutReplaysLikeTheModelAndKeepsItsRecordsWhenCompacted) {
  given({"gen -a 3 -i 600 -d 500 -s 100"});
  for (const std::string options : {"--kind btree", "--kind btree --node-bytes 300", "--kind hash",
                                    "--storage heap", "--duplicates", "--lazy-delete --order 4"}) {
    SCOPED_TRACE(options);
    // The second replay finds the index, and must see that it has these options.
    given({"--index i replay output.csv --verify " + options,
           "--index i replay output.csv --verify " + options, "--index i dump | sort > before"});
    EXPECT_THAT(keyleaf("--index i compact").out, StartsWith("COMPACT i -> OK (pages "));
    given({"--index i dump | sort | cmp before", "check", "drop i"});
  }
}

TEST_F(Structures, CompactingTakesTheChosenIndexOrAll) {
  given({"gen -i 500 -d 500 -s 0", "--index a replay output.csv --lazy-delete --order 4",
         "--index b replay output.csv --lazy-delete --order 4"});
  EXPECT_THAT(keyleaf("--index a compact --json").out,
              StartsWith(R"({"index":"a","pages_before":)"));
  EXPECT_EQ(keyleaf("--index a show"), prints("[]\n"));
  EXPECT_NE(keyleaf("--index b show"), prints("[]\n"));
  EXPECT_THAT(keyleaf("compact --all").out, StartsWith("COMPACT * -> OK"));
  EXPECT_EQ(keyleaf("--index b show"), prints("[]\n"));
  EXPECT_THAT(keyleaf("--index absent compact"), fails(3, "absent"));
}

TEST_F(Structures, ListAndStatsShowTheOptions) {
  given({"create t --fields 2 --kind btree", "create s --on t --field 2",
         "create d --duplicates --storage heap --lazy-delete"});
  EXPECT_THAT(
      keyleaf("list").out,
      AllOf(HasSubstr("OPTIONS\n"), HasSubstr(" --duplicates --storage heap --lazy-delete\n"),
            HasSubstr(" --on t --field 2\n"), ContainsRegex("\nt +btree")));
  EXPECT_THAT(keyleaf("--index d stats").out,
              ContainsRegex("duplicates +true\nstorage +heap\nlazy_delete +true\n"));
  EXPECT_THAT(keyleaf("--index s stats --json").out, HasSubstr(R"("on":"t","field":2)"));
}

TEST_F(Structures, SecondaryIndexFollowsItsBaseAndRefusesWrites) {
  given({"create t --fields 2", "--index t insert 1 1,7", "create s --on t --field 2",
         "--index t insert 2 2,7", "--index t insert 3 3,8", "--index t delete 3"});
  EXPECT_EQ(keyleaf("--index s range 0 9"), prints("RANGE 0 9\n7 -> 1,7\n7 -> 2,7\n"));
  EXPECT_THAT(keyleaf("--index s delete 7"), fails(3, "secondary"));
  EXPECT_THAT(keyleaf("drop t"), fails(3, "is the base of"));
  EXPECT_THAT(keyleaf("--index u replay - --on t --field 2", "OP,A1,A2\n+,1,1\n"),
              fails(2, "takes no writes"));
  EXPECT_EQ(keyleaf("--index u stats").status, 3);
}

TEST_F(Structures, OptionsThatCannotHoldTogetherAreRefusedWithTheReason) {
  given({"create t --fields 2"});
  for (const auto& [options, reason] :
       std::vector<std::pair<std::string, std::string>>{{"--kind btree --order 5", "even"},
                                                        {"--kind btree --duplicates", "duplicates"},
                                                        {"--kind hash --storage heap", "heap"},
                                                        {"--kind hash --lazy-delete", "lazily"},
                                                        {"--storage disk", "inline or heap"},
                                                        {"--on t", "field"},
                                                        {"--field 1", "secondary"},
                                                        {"--on t --field 3", "no field 3"},
                                                        {"--on t --field 1 --kind hash", "tree"},
                                                        {"--on $'\\xff' --field 1", "name"}}) {
    EXPECT_THAT(keyleaf("create x " + options), fails(2, reason)) << options;
  }
  for (const std::string option : {"--duplicates", "--storage heap", "--lazy-delete"}) {
    EXPECT_THAT(keyleaf("--index t replay - " + option, "OP,A1,A2\n+,1,1\n"),
                fails(2, option + " is needed"));
  }
}

TEST_F(Structures, TreesAreShownByLevels) {
  EXPECT_EQ(keyleaf("show"), prints("[]\n"));
  given_keys("--order 4", seven);
  EXPECT_EQ(keyleaf("--index i show"), prints("[30|50]\n[5|10|20] [30|40] [50|60]\n"));
  given({"drop i"});
  given_keys("--order 4 --kind btree", seven);
  EXPECT_EQ(keyleaf("--index i show"), prints("[20|40]\n[5|10] [30] [50|60]\n"));
  EXPECT_THAT(drawn("dot"), Not(HasSubstr("dir=both")));
}

TEST_F(Structures, HashIsShownWithItsDepthsAndSharedBuckets) {
  given_keys("--kind hash --order 3 --hash-function low-bits", {0, 1, 2, 4, 6});
  EXPECT_EQ(keyleaf("--index i show"), prints("global depth 2\n"
                                              "00 -> [0|4] local depth 2\n"
                                              "01 -> [1] local depth 1\n"
                                              "10 -> [2|6] local depth 2\n"
                                              "11 -> same as 01\n"));
  EXPECT_THAT(keyleaf("--index i show --width 3").out,
              EndsWith("cut off: showing 3 of 2^2 directory entries (see --width)\n"));
  EXPECT_THAT(drawn("svg"), AllOf(HasSubstr(">global depth 2<"), HasSubstr(">local depth 1<")));
  EXPECT_THAT(keyleaf("--index i show --json").out,
              HasSubstr(R"("global_depth":2,"cut_off":false,"directory":[)"));
}

TEST_F(Structures, PictureSaysHowItIsCutOff) {
  given_keys("--order 4", seven);
  EXPECT_EQ(keyleaf("--index i show --depth 1"),
            prints("[30|50]\ncut off: showing 1 of 2 levels (see --depth)\n"));
  EXPECT_EQ(keyleaf("--index i show --width 2 --keys 2"),
            prints("[30|50]\n[5|10|... 1 more] [30|40] ...\ncut off: showing the first nodes of a "
                   "level (see --width), the first keys of a page (see --keys)\n"));
  EXPECT_THAT(drawn("svg", "--width 2 --keys 1"), HasSubstr(">cut off: "));
  EXPECT_THAT(keyleaf("--index i show --json --keys 1").out, HasSubstr(R"("cut_off":true)"));
  EXPECT_THAT(keyleaf("show --json --format dot"), fails(2, "choose one"));
}

TEST_F(Structures, GraphLinksParentsToChildrenAndLeavesToEachOther) {
  given_keys("--order 4", seven);
  EXPECT_THAT(drawn("svg", "--depth 1"), HasSubstr(">30<"));
  const std::string edges = "--index i show --format dot | dot -Tplain | grep '^edge' | grep -c ";
  EXPECT_EQ(keyleaf(edges + "'solid black'"), prints("3\n"));
  EXPECT_EQ(keyleaf(edges + "'solid #'"), prints("2\n"));
}

TEST_F(Structures, KeysCannotPassForPunctuationOrMarkup) {
  given({"create i --key bytes"});
  for (const std::string key : {"''", "'</td>&amp;'", R"('\N"')", "'a|b]'", "plain",
                                R"($'\e[2J\n\xff')", R"($'\xef\xbf\xbf')"}) {
    given({"--index i insert " + key + " v"});
  }
  EXPECT_THAT(keyleaf("--index i show").out,
              StartsWith(R"([""|"\x1b[2J\n\xff"|"</td>&amp;"|"\\N\""|"a|b]"|plain|)"));
  EXPECT_THAT(keyleaf("--index i show --json").out, HasSubstr(R"("key_base64":"G1sySgr/")"));
  given({"--index i insert " + std::string(512, 'z') + " v"});
  EXPECT_THAT(drawn("svg"),
              AllOf(HasSubstr("&lt;/td&gt;&amp;amp;"), HasSubstr(R"(&quot;\\N\&quot;)"),
                    HasSubstr(R"(\x1b[2J\n\xff)"), HasSubstr("zz...<")));
}

}  // namespace
}  // namespace keyleaf::testing
