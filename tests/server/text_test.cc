// The text that the daemon reads and writes: addresses, statuses and log lines.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "server/net/address.h"
#include "server/printable.h"

namespace keyleaf::server {
namespace {

using namespace std::string_literals;
using ::testing::HasSubstr;

std::string reread(const std::string& text) {
  const Result<Address> address = parse_address(text);
  return address ? to_string(*address) : address.error().message;
}

TEST(Address, ReadsBackAsWritten) {
  for (const char* text : {"127.0.0.1:7411", "localhost:0", "[::1]:65535", "unix:a/b.sock"}) {
    EXPECT_EQ(reread(text), text);
  }
  EXPECT_EQ(reread("unix:///run/keyleaf.sock"), "unix:/run/keyleaf.sock");
}

TEST(Address, IsRefusedWithTheCause) {
  for (const char* text : {"", "7411", ":7411", "::1:7411", "[]:1"}) {
    EXPECT_THAT(reread(text), HasSubstr("use HOST:PORT")) << text;
  }
  for (const char* text : {"a:", "a:65536", "a:-1", "a:12x"}) {
    EXPECT_THAT(reread(text), HasSubstr("0 to 65535")) << text;
  }
  EXPECT_THAT(reread("unix:"), HasSubstr("1 to 107 bytes"));
  EXPECT_THAT(reread("unix:" + std::string(108, 'x')), HasSubstr("1 to 107 bytes"));
}

TEST(Printable, KeepsTextInAnyScript) { EXPECT_EQ(printable("Canção 鍵 🍃"), "Canção 鍵 🍃"); }

TEST(Printable, EscapesWhatCouldForgeALineOrSteerATerminal) {
  EXPECT_EQ(printable("a\nb\0\x1b[2J\x7f\xc2\x9b"s), R"(a\x0ab\x00\x1b[2J\x7f\xc2\x9b)");
}

TEST(Printable, EscapesWhatIsNotUtf8) {
  EXPECT_EQ(printable("\xff\x80"), R"(\xff\x80)");
  EXPECT_EQ(printable("\xc0\xaf"), R"(\xc0\xaf)");                  // Overlong.
  EXPECT_EQ(printable("\xed\xa0\x80"), R"(\xed\xa0\x80)");          // A surrogate.
  EXPECT_EQ(printable("\xf4\x90\x80\x80"), R"(\xf4\x90\x80\x80)");  // Past U+10FFFF.
  EXPECT_EQ(printable("\xe9\x8d"), R"(\xe9\x8d)");                  // Cut short.
}

TEST(Printable, CutsBetweenCharacters) { EXPECT_EQ(printable("鍵鍵鍵鍵", 10), "鍵鍵..."); }

}  // namespace
}  // namespace keyleaf::server
