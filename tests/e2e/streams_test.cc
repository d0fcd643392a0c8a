// How the client treats terminals, pipes and outputs that fail.
#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cstdlib>

#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

using Streams = CliTest;

class Terminal {
 public:
  Terminal() : master_(::posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)) {
    ::unlockpt(master_);
    ::ptsname_r(master_, name_.data(), name_.size());
  }
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;
  ~Terminal() { ::close(master_); }

  std::string path() const { return name_.data(); }

  bool comes_to_show(std::string_view text) {
    return eventually([&] {
      for (char byte = 0; ::read(master_, &byte, 1) == 1;) shown_ += byte;
      return shown_.contains(text);
    });
  }

 private:
  int master_;
  std::array<char, 64> name_{};
  std::string shown_;
};

TEST_F(Streams, ControlCharactersAreEscapedOnATerminalOnly) {
  given({R"(insert 1 $'é\e[2J\n')"});
  EXPECT_EQ(keyleaf("search 1"), prints("FOUND 1 -> é\x1B[2J\n\n"));
  Terminal terminal;
  given({"search 1 > " + terminal.path()});
  EXPECT_TRUE(terminal.comes_to_show(R"(FOUND 1 -> é\x1b[2J\n)"));
}

TEST_F(Streams, ProgressShowsOnATerminalOnly) {
  given({"gen -a 1 -s 1000000"});
  EXPECT_EQ(keyleaf("replay output.csv --batch-size 50").err, "");
  Terminal terminal;
  const Process replay =
      start("exec keyleaf replay output.csv --batch-size 1 2> " + terminal.path());
  EXPECT_TRUE(terminal.comes_to_show(" of 1002500 rows"));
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
