// The shell on a terminal and on a pipe, and completion in Bash.
#include <csignal>
#include <fstream>

#include "e2e/cli_test.h"
#include "e2e/terminal.h"

namespace keyleaf::testing {
namespace {

using ::testing::FieldsAre;

bool is_asleep(const Process& process) {
  std::string state;
  std::getline(std::ifstream("/proc/" + std::to_string(process.pid()) + "/stat"), state);
  return state.contains(") S ");
}

class Shell : public CliTest {
 protected:
  // With the terminal as its controlling one, so that Ctrl-C becomes a signal.
  Process open_shell() const {
    return start(
        "TERM=xterm LC_ALL=C HOME=$PWD KEYLEAF_HISTORY=history exec setsid --ctty keyleaf <> " +
        terminal.path() + " >&0 2>&0");
  }

  // Types at the next prompt, and waits for the text.
  ::testing::AssertionResult answers(std::string_view keys, std::string_view text) {
    if (terminal.comes_to_show("keyleaf") && terminal.comes_to_show("> ") && terminal.type(keys) &&
        terminal.comes_to_show(text)) {
      return ::testing::AssertionSuccess();
    }
    return ::testing::AssertionFailure() << "the screen shows:\n" << terminal.screen();
  }

  Terminal terminal;
};

TEST_F(Shell, RunsCommandsInAnyCaseAndOutlivesErrors) {
  Process shell = open_shell();
  ASSERT_TRUE(answers("INSERT 7 \"Maré  Alta\" # a comment\r", "INSERT 7 -> OK"));
  ASSERT_TRUE(answers("serach 7\r", "did you mean `search`?"));
  ASSERT_TRUE(answers("insert 8 don't\r", "is not closed"));
  ASSERT_TRUE(answers("Search 7\r", "FOUND 7 -> Maré  Alta"));
  ASSERT_TRUE(answers("help\r", "Ctrl-D leaves"));
  ASSERT_TRUE(answers("\x04", "\n"));
  EXPECT_EQ(shell.wait(), 0);
}

TEST_F(Shell, CompletesCommandsIndexesOptionsAndFiles) {
  given({"create tracks", "create trials"});
  write_file(directory / "my songs.csv", "1,a\n");
  const Process shell = open_shell();
  ASSERT_TRUE(answers("us\ttr\t", "tracks  trials"));
  ASSERT_TRUE(answers("a\t\r", "USE tracks -> OK"));
  ASSERT_TRUE(answers("loa\tmy\t--js\t\r", R"({"rows":1,)"));
  EXPECT_TRUE(terminal.comes_to_show("keyleaf:tracks> "));
}

TEST_F(Shell, EditsAndRecallsLinesOfAnEarlierRun) {
  Process first = open_shell();
  ASSERT_TRUE(answers("nsert 1 v\x01i\r", "INSERT 1 -> OK"));
  ASSERT_TRUE(answers(" insert 2 secret\r", "INSERT 2 -> OK"));
  ASSERT_TRUE(answers("\x04", "\n"));
  ASSERT_EQ(first.wait(), 0);
  using std::filesystem::perms;
  EXPECT_EQ(status(directory / "history").permissions(), perms::owner_read | perms::owner_write);

  const Process second = open_shell();
  EXPECT_TRUE(answers("\x1B[A\r", "INSERT 1 -> OK (replaced)"));
}

TEST_F(Shell, LeavesAloneAFileThatIsNoHistory) {
  write_file(directory / "history", "my notes\n");
  const Process shell = open_shell();
  ASSERT_TRUE(answers("ping\r", "PONG"));
  EXPECT_EQ(read_file(directory / "history"), "my notes\n");
}

TEST_F(Shell, CtrlCCancelsACommandOrALineAndKeepsTheShell) {
  given({"gen -a 1 -i 1000000"});
  const Process shell = open_shell();
  ASSERT_TRUE(answers("replay output.csv --batch-size 1\r", "replaying: "));
  ASSERT_TRUE(terminal.type("\x03"));
  ASSERT_TRUE(terminal.comes_to_show("(resume with --from-line "));

  ASSERT_TRUE(answers("drop default", "drop default"));
  // A signal that comes just before the editor blocks in its read goes unnoticed.
  ASSERT_TRUE(eventually([&] { return is_asleep(shell); }));
  ASSERT_TRUE(terminal.type("\x03"));
  EXPECT_TRUE(answers("range --count --limit 1 --json\r", R"({"count":1,)"));
}

TEST_F(Shell, AsksBeforeItRemovesAnIndexOrAnOpenRange) {
  ASSERT_EQ(keyleaf("", "put a 1\nput user:1 2\nput z 3\ncreate t\n").status, 0);
  const Process shell = open_shell();
  ASSERT_TRUE(answers("delete-range user:*\r", R"(--prefix "user:")"));
  ASSERT_TRUE(terminal.comes_to_show("Remove 2 of the 3 records of index default? [y/N]"));
  ASSERT_TRUE(terminal.type("\r") && terminal.comes_to_show("nothing was removed"));
  ASSERT_TRUE(answers("drop default\r", "with its 3 records? [y/N]"));
  ASSERT_TRUE(terminal.type("\x03") && terminal.comes_to_show("nothing was removed"));
  ASSERT_TRUE(answers("delete-range a b\r", "1 removed"));
  ASSERT_TRUE(answers("delete-range z\r", "Remove 1 of the 2"));
  ASSERT_TRUE(terminal.type("y\r") && terminal.comes_to_show("1 removed"));
  ASSERT_TRUE(answers("drop t --yes\r", "DROP t -> OK"));
  EXPECT_EQ(keyleaf("dump"), prints("key,value\nuser:1,2\n"));
}

TEST_F(Shell, ReconnectsAfterTheServerRestarts) {
  const Process shell = open_shell();
  ASSERT_TRUE(answers("insert 1 kept\r", "INSERT 1 -> OK"));
  daemon.signal(SIGTERM);
  ASSERT_EQ(daemon.wait(), 0);
  ASSERT_TRUE(answers("search 1\r", "the server at"));
  const Process again(
      {KEYLEAFD_PROGRAM, "--listen", daemon.address(), "--data-dir", directory / "data"});
  ASSERT_TRUE(eventually([&] { return again.out().contains("listening"); }));
  EXPECT_TRUE(answers("search 1\r", "FOUND 1 -> kept"));
}

TEST_F(Shell, ATransactionRunsAtItsEndAndABadOneIsSkippedUpToThere) {
  const Process shell = open_shell();
  ASSERT_TRUE(answers("txn\rif 1 absent\rinsert 1 a\rend\r", "TXN -> COMMITTED"));
  ASSERT_TRUE(answers("txn\rif 1 is a\rdelete 1\rend\r", "are ignored"));
  ASSERT_TRUE(answers("txn --indx t\rdelete 1\rend\r", "are ignored"));
  ASSERT_TRUE(answers("txn\rdelete 1\r", "delete 1"));
  ASSERT_TRUE(terminal.comes_to_show("txn> "));
  ASSERT_TRUE(eventually([&] { return is_asleep(shell); }));
  ASSERT_TRUE(terminal.type("\x03"));
  ASSERT_TRUE(terminal.comes_to_show("was dropped"));
  EXPECT_TRUE(answers("search 1\r", "FOUND 1 -> a"));
}

TEST_F(Shell, AWatchShowsStoredTextAsTextAndEndsAtCtrlC) {
  given({R"(insert 1 $'\e[2J')"});
  const Process shell = open_shell();
  ASSERT_TRUE(answers("watch --initial\r", R"(INSERT 1 -> \x1b[2J)"));
  ASSERT_TRUE(terminal.type("\x03"));
  EXPECT_TRUE(answers("ping\r", "PONG"));
}

TEST_F(Shell, ACommandUnderALockHasTheTerminalAndItsCtrlC) {
  const Process shell = open_shell();
  ASSERT_TRUE(answers("lock job --ttl 1h -- sh -c 'echo $((6 * 7)); exec tr a-z A-Z'\r", "42"));
  ASSERT_TRUE(terminal.type("typed\r") && terminal.comes_to_show("TYPED"));
  ASSERT_TRUE(terminal.type("\x03"));
  EXPECT_TRUE(answers("lock job --wait 0 -- expr 6 + 7\r", "13"));
}

using Script = CliTest;

TEST_F(Script, TheCatalogueExamplePrintsItsTour) {
  const Ran ran = shell("cd '" KEYLEAF_EXAMPLES "' && keyleaf < tracks.keyleaf");
  EXPECT_EQ(ran.status, 0) << ran;
  EXPECT_EQ(ran.out, R"(USE tracks -> OK (not there yet: `create` or `load` makes it)
LOAD tracks.csv -> 40 rows (40 inserted, 0 replaced)
FOUND 389 -> Banda Farolim - Canção do Cais Velho
NOT FOUND 777
INSERT 777 -> OK
RANGE 700 800
712 -> Marrow Lane - Gravel, Then Rain
731 -> Velvet Abacus - Remainder
749 -> Banda Farolim - Três Gaivotas
768 -> Moth Parliament - Porch Light Majority
777 -> Halcyon Laundry - Lost Property
REMOVE 749 -> OK
4
)");
  EXPECT_EQ(keyleaf("--index tracks search 516 --raw"),
            prints("The Tin Herons - The \"Good\" Umbrella"));
}

TEST_F(Script, QuotesAsShDoesAndExpandsNothing) {
  ASSERT_EQ(keyleaf("", R"(insert 1 a\ "b \"\\\n"'#$HOME\'#x)").status, 0);
  EXPECT_EQ(keyleaf("search 1 --raw"), prints(R"(a b "\\n#$HOME\#x)"));
}

TEST_F(Script, TakesWindowsTextAndGlobalOptionsAndEndsAtQuit) {
  EXPECT_EQ(hiding_revisions(
                keyleaf("--json", "\xEF\xBB\xBFinsert 1 ''\r\n\r\nsearch 1\r\nexit\r\nnonsense")),
            prints("{\"key\":1,\"outcome\":\"inserted\",\"revision\":R}\n{\"key\":1,\"value\":\"\","
                   "\"revision\":R}\n"));
}

TEST_F(Script, StopsAtTheFirstErrorAndNamesItsLine) {
  EXPECT_THAT(keyleaf("", "# one\ninsert 1 a\nsearch x\ninsert 2 b\n"),
              FieldsAre(2, "INSERT 1 -> OK\n", HasSubstr("line 3: key \"x\"")));
  EXPECT_EQ(keyleaf("search 2").status, 1);
  EXPECT_THAT(keyleaf("", "\ndrop absent\n"), fails(3, "line 2: "));
  EXPECT_THAT(keyleaf("", "load -\n1,a\n"), fails(2, "line 1: standard input holds"));
  EXPECT_THAT(keyleaf("< /dev/zero"), fails(2, "line 1: the line is longer"));
}

TEST_F(Script, KeepsAWordThatIsJsonAsTyped) {
  for (const auto& [typed, stored] : std::vector<std::pair<std::string, std::string>>{
           {R"({"name": "Ann Lee", "tags": ["a#b", "it's \"}\\"]} # note)",
            R"({"name": "Ann Lee", "tags": ["a#b", "it's \"}\\"]})"},
           {R"([1, "a b"] --if-absent)", R"([1, "a b"])"},
           {"{}", "{}"},
           {"[]", "[]"},
           {R"(["a"]x)", "[a]x"},
           {"{a\\ b}", "{a b}"}}) {
    ASSERT_EQ(keyleaf("", "del 1\ntxn\nset 1 " + typed + "\nend\n").status, 0) << typed;
    EXPECT_EQ(keyleaf("get 1 --raw"), prints(stored));
  }
}

TEST_F(Script, TakesOtherStoresNamesAndIsNotAsked) {
  EXPECT_EQ(
      keyleaf("", "put 1 5\nset 2 b\nincr 1\nget 1\ndel 1\ndelete-range 2\ndrop default\n"),
      prints("INSERT 1 -> OK\nINSERT 2 -> OK\nINCREMENT 1 -> 6\nFOUND 1 -> 6\nREMOVE 1 -> OK\n"
             "REMOVE RANGE 2 * -> 1 removed\nDROP default -> OK\n"));
}

TEST_F(Script, BashCompletesFromTheCommandTable) {
  given({"create tracks", "create users"});
  const auto offers = [this](const std::string& words) {
    return shell("source <(keyleaf completion bash); COMP_WORDS=(keyleaf " + words +
                 R"(); COMP_LINE=${COMP_WORDS[*]}; COMP_CWORD=$((${#COMP_WORDS[@]} - 1));
                    _keyleaf; echo -n "${COMPREPLY[*]}")");
  };
  EXPECT_EQ(offers("del"), prints("delete del delete-range"));
  EXPECT_EQ(offers("--server 127.0.0.1 : 7411 --json sea"), prints("search"));
  EXPECT_EQ(offers("--index users load --fill"), prints("--fill-factor"));
  EXPECT_EQ(offers("create t --kind = h"), prints("hash"));
  EXPECT_EQ(offers("--index t"), prints("tracks"));
  EXPECT_EQ(offers("drop u"), prints("users"));
  EXPECT_EQ(offers("lease re"), prints("renew revoke"));
  EXPECT_EQ(offers("lock u"), prints(""));
}

}  // namespace
}  // namespace keyleaf::testing
