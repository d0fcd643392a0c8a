// How the client treats terminals, pipes and outputs that fail.
#include "e2e/cli_test.h"
#include "e2e/terminal.h"

namespace keyleaf::testing {
namespace {

using Streams = CliTest;

TEST_F(Streams, ControlCharactersAreEscapedOnATerminalOnly) {
  given({R"(insert 1 $'é\e[2J\n')"});
  EXPECT_EQ(keyleaf("search 1"), prints("FOUND 1 -> é\x1B[2J\n\n"));
  Terminal terminal;
  given({"search 1 > " + terminal.path()});
  EXPECT_TRUE(terminal.comes_to_show(R"(FOUND 1 -> é\x1b[2J\n)"));
  given({"search 1 --raw > " + terminal.path()});
  EXPECT_TRUE(terminal.comes_to_show(R"(é\x1b[2J\n)"));
}

TEST_F(Streams, ProgressShowsOnATerminalOnly) {
  given({"gen -a 1 -s 1000000"});
  EXPECT_EQ(keyleaf("replay output.csv --batch-size 50").err, "");
  Terminal terminal;
  const Process replay =
      start("exec keyleaf replay output.csv --batch-size 1 2> " + terminal.path());
  EXPECT_TRUE(terminal.comes_to_show(" of 1002500 rows"));
  EXPECT_TRUE(terminal.comes_to_show(" a second, "));
  EXPECT_TRUE(terminal.comes_to_show(" left"));
}

TEST_F(Streams, AClosedPipeEndsQuietly) {
  given({"gen -i 50000", "replay output.csv"});
  EXPECT_EQ(keyleaf("range | head -1"), prints("RANGE * *\n"));
  EXPECT_EQ(keyleaf("gen -a 1 -i 1000000 -f - | head -1"), prints("OP,A1\r\n"));
}

TEST_F(Streams, AFailedWriteIsAnError) {
  given({"insert 1 v"});
  for (const std::string words : {"search 1", "dump", "gen -f -", "--help"}) {
    EXPECT_THAT(keyleaf(words + " > /dev/full"), fails(2, "No space left")) << words;
  }
  EXPECT_THAT(keyleaf("search 1 >&-"), fails(2, "cannot write to standard output"));
}

}  // namespace
}  // namespace keyleaf::testing
