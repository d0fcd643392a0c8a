// The command txn.
#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

class Txn : public CliTest {
 protected:
  Txn() { given({"insert alice 90", "insert bob 100"}); }

  void expect_no_change() const {
    EXPECT_EQ(keyleaf("dump"), prints("key,value\nalice,90\nbob,100\n"));
  }
};

TEST_F(Txn, CommitsAndAnswersEachOperation) {
  EXPECT_EQ(keyleaf("txn",
                    "# a comment\nif alice = 90\nIF bob exists\nif carol absent\n\n"
                    "increment alice -30\ninsert carol '30 pounds' --ttl 1h\nttl bob 1h\ndelete "
                    "bob\nsearch carol\nsearch bob\n"),
            prints("TXN -> COMMITTED\nINCREMENT alice -> 60\nINSERT carol -> OK\nTTL bob -> OK\n"
                   "REMOVE bob -> OK\nFOUND carol -> 30 pounds\nNOT FOUND bob\n"));
  EXPECT_THAT(keyleaf("ttl carol --json").out, HasSubstr(R"("expires":true)"));
}

TEST_F(Txn, PrintsTheFailedChecksAndRunsOnlyWhatFollowsElse) {
  const std::string text =
      "if alice = 100\nif bob exists\nif carol exists\nif lease 999 alive\ninsert alice "
      "0\nelse\nsearch bob\n";
  EXPECT_EQ(
      keyleaf("txn", text),
      prints("TXN -> NOT COMMITTED (`else` was run)\nIF alice = 100 -> FAILED (found 90)\n"
             "IF carol exists -> FAILED (absent)\nIF lease 999 alive -> FAILED\nFOUND bob -> 100\n",
             1));
  EXPECT_EQ(
      hiding_revisions(keyleaf("txn --json", "if alice absent\n")),
      prints(
          R"({"committed":false,"revision":R})"
          "\n"
          R"({"failed_check":1,"check":"alice absent","key":"alice","found":true,"value":"90","revision":R})"
          "\n",
          1));
  expect_no_change();
}

TEST_F(Txn, AnOperationThatFailsUndoesTheOthers) {
  EXPECT_EQ(
      keyleaf("txn", "insert alice x\nincrement alice\n"),
      prints("TXN -> NOT COMMITTED (operation 2 failed)\nINCREMENT alice -> NOT A NUMBER\n", 1));
  EXPECT_EQ(keyleaf("txn", "delete alice\ninsert bob 1 --if-absent\n").status, 1);
  expect_no_change();
}

TEST_F(Txn, ALineMayNameItsOwnIndexAndAKeyMayLookLikeAKeyword) {
  given({"create points --fields 2", "--index points insert -1 -1,5", "insert lease alive",
         "insert -- --x y"});
  write_file(
      directory / "move",
      "if -1 = -1,5 --index points\n--index=points if 2 absent\nif lease = alive\nif lock absent\n"
      "if -- --x exists\n--index points delete -1\ninsert end else\nend\n# done\n");
  EXPECT_EQ(keyleaf("txn move"), prints("TXN -> COMMITTED\nREMOVE -1 -> OK\nINSERT end -> OK\n"));
}

TEST_F(Txn, ABadLineChangesNothingAndIsNamed) {
  for (const auto& [line, cause] : std::initializer_list<std::pair<std::string, std::string>>{
           {"if alice == 90", "a check is"},
           {"if", "a check is"},
           {"if alice exists --json", "only --index"},
           {"if lease x alive", "not a lease's id"},
           {"if lock a = ''", "not a whole number"},
           {"drop default", "a line of a transaction is"},
           {"txn", "a line of a transaction is"},
           {"insert a", "either a VALUE"},
           {"insert a 'b", "is not closed"},
           {"insert a b --server 127.0.0.1:1", "only --index"},
           {"insert a --value-file -", "standard input"},
           {"insert --help", "no place"},
           {"ttl alice", "can only set"}}) {
    const Ran ran = keyleaf("txn", "delete bob\n" + line + "\n");
    EXPECT_THAT(ran, fails(2, cause)) << line;
    EXPECT_THAT(ran.err, HasSubstr("line 2: "));
  }
  EXPECT_THAT(keyleaf("txn", "delete bob\nelse\nif a exists\n"), fails(2, "cannot follow"));
  EXPECT_THAT(keyleaf("txn", "delete bob\nelse\nelse\n"), fails(2, "only one"));
  EXPECT_THAT(keyleaf("txn", "delete bob\nend\ndelete alice\n"), fails(2, "nothing may follow"));
  EXPECT_THAT(keyleaf("txn", "delete bob\ndelete a --index absent\n"), fails(3, "absent"));
  EXPECT_THAT(keyleaf("txn"), fails(2, "is empty"));
  EXPECT_THAT(keyleaf("txn absent"), fails(2, "cannot open absent"));
  EXPECT_THAT(keyleaf("txn < <(yes if a exists)"), fails(2, "at most 4096 checks"));
  expect_no_change();
}

TEST_F(Txn, InAScriptItReadsUpToEndAndAFailedCheckIsAnAnswer) {
  EXPECT_EQ(
      keyleaf("", "txn\nif bob absent\ndelete alice\nend\ntxn\nincrement bob\nEND\nsearch alice\n"),
      prints("TXN -> NOT COMMITTED\nIF bob absent -> FAILED (found 100)\n"
             "TXN -> COMMITTED\nINCREMENT bob -> 101\nFOUND alice -> 90\n"));
}

TEST_F(Txn, InAScriptItsLinesNeverRunAsPlainCommands) {
  EXPECT_THAT(keyleaf("", "txn\nif alice is 90\ndelete alice\nend\n"), fails(2, "line 2: a check"));
  EXPECT_THAT(keyleaf("", "txn --indx t\ndelete alice\nend\n"), fails(2, "line 1: "));
  EXPECT_THAT(keyleaf("", "txn\ndelete alice\n"), fails(2, "has no `end`"));
  expect_no_change();
}

using FirstTxn = CliTest;

TEST_F(FirstTxn, ReadsAllKeysOfTheDefaultIndexAsItReadsTheFirst) {
  EXPECT_THAT(keyleaf("txn", "insert 7 a\ninsert word b\n"), fails(2, "is not an integer"));
  EXPECT_THAT(keyleaf("txn", "if word absent\ninsert word b\ninsert 7 a\n").err,
              HasSubstr("byte keys"));
  EXPECT_EQ(keyleaf("dump"), prints("key,value\n7,a\nword,b\n"));
}

}  // namespace
}  // namespace keyleaf::testing
