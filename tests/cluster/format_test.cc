// Every version must start on the node's directory that every released version left. Each is in
// fixtures/, and is never rewritten. Its node led a group of one, and was killed with a trimmed log
// and with entries that no checkpoint held. The zeros at the end of its open segments are left out.
#include "cluster/group_test.h"

namespace keyleaf::testing {
namespace {

using GroupFormat = ScriptTest;

TEST_F(GroupFormat, TheDirectoryOfEveryReleasedVersionOpensWhole) {
  std::size_t versions = 0;
  for (const auto& version :
       std::filesystem::directory_iterator(KEYLEAF_SOURCE "/tests/fixtures")) {
    const std::filesystem::path data = directory.path() / version.path().filename();
    std::filesystem::copy(version.path() / "node", data, std::filesystem::copy_options::recursive);
    const Daemon node(KEYLEAFD_PROGRAM, {"--data-dir", data, "--node-id", "1", "--peers",
                                         "1=127.0.0.1:7421", "--peer-listen", free_address()});
    servers = node.address();
    // A retry of the write that made key 2, which has been deleted since.
    EXPECT_EQ(insert_named(servers, {7, 1}, 2, "named"), "OUTCOME_INSERTED");
    EXPECT_EQ(keyleaf("range --count"), prints("99\n"));
    EXPECT_EQ(keyleaf("search 1"), prints("FOUND 1 -> swapped\n"));
    EXPECT_EQ(keyleaf("search 2"), prints("NOT FOUND 2\n", 1));
    EXPECT_EQ(keyleaf("--index loaded range"), prints("RANGE * *\n1 -> a\n2 -> b\n"));
    EXPECT_EQ(keyleaf("check").status, 0);
    ++versions;
  }
  EXPECT_GT(versions, 0);
}

}  // namespace
}  // namespace keyleaf::testing
