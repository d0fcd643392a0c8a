// Every version must start on the node's directory that every released version left. Each is in
// fixtures/, and is never rewritten. Its node led a group of one, and was killed with a trimmed log
// and with entries that no checkpoint held. The zeros at the end of its open segments are left out.
#include <list>

#include "cluster/group_test.h"
#include "server/cluster/transport/peer_calls.h"

namespace keyleaf::testing {
namespace {

using GroupFormat = ScriptTest;

TEST_F(GroupFormat, TheDirectoryOfEveryReleasedVersionOpensWhole) {
  for (const std::string version : {"format-1", "format-2"}) {
    const std::filesystem::path data = directory / version;
    std::filesystem::copy(KEYLEAF_SOURCE "/tests/fixtures/" + version + "/node", data,
                          std::filesystem::copy_options::recursive);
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
    EXPECT_FALSE(exists(data / "raft"));
  }
}

// It led a cluster of one through three terms, was regrouped, took one more write and was killed.
TEST_F(GroupFormat, ALogThatTheFirstReleaseRegroupedOpensWhole) {
  std::filesystem::copy(KEYLEAF_SOURCE "/tests/fixtures/format-1-cluster/regrouped",
                        directory / "data", std::filesystem::copy_options::recursive);
  const Daemon node(KEYLEAFD_PROGRAM,
                    {"--data-dir", directory / "data", "--node-id", "1", "--peers",
                     "1=127.0.0.1:7421", "--peer-listen", free_address()});
  servers = node.address();
  EXPECT_EQ(keyleaf("range"), prints("RANGE * *\n1 -> a\n2 -> b\n3 -> c\n4 -> d\n"));
}

// Protocol 1 asked for a report with purpose 3, and named no version.
TEST_F(GroupFormat, ANodeOfTheFirstProtocolIsToldWhatToDo) {
  Group group({.founders = 1, .relayed = false});
  auto link = server::cluster::Link::dial(group.peer_address(1), server::Keyring({}), {}).value();
  peer::Request request;
  request.set_purpose(static_cast<peer::Purpose>(3));
  request.mutable_from()->set_id(9);
  request.set_to(1);
  request.set_page_bytes(4096);
  peer::Reply reply;
  ASSERT_TRUE(link.send(request) && link.receive(reply));
  EXPECT_THAT(reply.refusal(), HasSubstr("runs a newer Keyleaf"));
  EXPECT_THAT(reply.refusal(), HasSubstr("stop all nodes, upgrade them"));
  EXPECT_EQ(reply.code(), std::to_underlying(ErrorCode::kFailedPrecondition));

  // A later release that still speaks this one's protocol is met in it.
  link = server::cluster::Link::dial(group.peer_address(1), server::Keyring({}), {}).value();
  request.MergeFrom(server::cluster::request_for(peer::PURPOSE_REPORT));
  request.set_newest_protocol(server::cluster::kNewestProtocol + 1);
  ASSERT_TRUE(link.send(request) && link.receive(reply));
  EXPECT_EQ(reply.refusal(), "");
  EXPECT_EQ(reply.protocol(), server::cluster::kNewestProtocol);
}

TEST_F(GroupFormat, ANodeAmongPeersOfTheFirstProtocolSaysSoAndFoundsNothing) {
  Group group({.relayed = false, .starts = false});
  std::list<server::Listener> old_nodes;
  for (const NodeNumber node : {2U, 3U}) {
    const auto address = *server::parse_address(group.peer_address(node));
    old_nodes.emplace_back(server::Listener::bind(address, server::Reach::kThisMachine).value())
        .start([](int socket) {
          auto link = server::cluster::Link::answer(server::cluster::Socket(socket),
                                                    server::Keyring({}), {});
          peer::Request request;
          peer::Reply reply;
          reply.set_refusal("node 2 does not know this request (is it as new as the others?)");
          std::ignore = link->receive(request) && link->send(reply);
        });
  }
  group.launch(1);
  EXPECT_EQ(group.process(1).wait(), 3);
  EXPECT_THAT(group.process(1).err(), HasSubstr("runs an older Keyleaf"));
}

}  // namespace
}  // namespace keyleaf::testing
