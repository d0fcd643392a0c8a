// A daemon that was built without libraft.
#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

using WithoutLibraft = ScriptTest;

TEST_F(WithoutLibraft, ItIsASingleServer) {
  const Daemon daemon(KEYLEAFD_WITHOUT_LIBRAFT, {"--data-dir", directory / "data"});
  servers = daemon.address();
  given({"insert 1 one"});
  EXPECT_EQ(keyleaf("search 1"), prints("FOUND 1 -> one\n"));
}

TEST_F(WithoutLibraft, ItRefusesToBeANodeOrToServeANodesDirectory) {
  const std::string daemon = KEYLEAFD_WITHOUT_LIBRAFT " --listen 127.0.0.1:0 ";
  EXPECT_THAT(shell(daemon + "--node-id 1"), fails(2, "was built without it"));
  EXPECT_TRUE(std::filesystem::is_empty(directory.path()));
  EXPECT_THAT(shell("cp -r " KEYLEAF_FIXTURES "/format-2/node .; " + daemon + "--data-dir node"),
              fails(3, "belongs to node 1 of a cluster"));
}

}  // namespace
}  // namespace keyleaf::testing
