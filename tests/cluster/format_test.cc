// Every version must start on the node's directory that every released version left. Each is in
// fixtures/, and is never rewritten. Its node led a group of one, and was killed with entries that
// no checkpoint held. The zeros at the end of its log's files are left out.
//
// To add that of a new version, run the first test with KEYLEAF_WRITE_FIXTURE=1.
#include <csignal>
#include <list>

#include "cluster/group_test.h"
#include "server/cluster/transport/peer_calls.h"

namespace keyleaf::testing {
namespace {

class GroupFormat : public ScriptTest {
 protected:
  static Arguments flags_for(const std::filesystem::path& data) {
    return {"--data-dir",    data,          "--node-id", "1", "--peers", "1=127.0.0.1:7421",
            "--peer-listen", free_address()};
  }

  void write_fixture(const std::filesystem::path& folder) {
    ASSERT_FALSE(exists(folder)) << "a released fixture is never rewritten";
    const std::filesystem::path data = directory / "new";
    std::optional<Daemon> node(std::in_place, KEYLEAFD_PROGRAM, flags_for(data));
    servers = node->address();
    ASSERT_EQ(insert_named(servers, {7, 1}, 2, "named"), "OUTCOME_INSERTED");
    ASSERT_EQ(keyleaf("", "insert 1 one\nlease grant 36500d\n").status, 0);
    ASSERT_EQ(shell("seq 3 100 | sed 's/.*/insert & v/' | keyleaf").status, 0);
    node->signal(SIGTERM);
    node->wait();
    servers = node.emplace(KEYLEAFD_PROGRAM, flags_for(data)).address();
    ASSERT_EQ(keyleaf("--index loaded load -", "1,a\n2,b\n").status, 0);
    given({"insert 1 swapped --expect one", "delete 2", "ttl 3 36500d", "insert 4 v --lease 3"});
    ASSERT_EQ(keyleaf("txn", "if lease 3 alive\ndelete 5\nincrement 5 7\n").status, 0);
    node->signal(SIGKILL);
    node->wait();
    std::filesystem::copy(data, folder, std::filesystem::copy_options::recursive);
    for (const char* empty : {"lock", "wal/lock", "reserve"})
      std::filesystem::remove(folder / empty);
    const std::filesystem::path log = folder / "wal/log-0000000000000001";
    resize_file(log, read_file(log).find_last_not_of('\0') + 64);
  }

  void expect_lifetimes_and_history() {
    EXPECT_THAT(keyleaf("ttl 3").out, ::testing::ContainsRegex("-> [0-9]{10}"));
    EXPECT_THAT(keyleaf("watch 5 5 --after 1 --limit 3").out, HasSubstr("5 -> 7"));
    given({"lease revoke 3"});
    EXPECT_EQ(keyleaf("range 3 5"), prints("RANGE 3 5\n3 -> v\n5 -> 7\n"));
  }
};

TEST_F(GroupFormat, TheDirectoryOfEveryReleasedVersionOpensWhole) {
  const std::filesystem::path fixtures = KEYLEAF_SOURCE "/tests/fixtures";
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread runs yet.
  if (std::getenv("KEYLEAF_WRITE_FIXTURE") != nullptr) write_fixture(fixtures / "format-2/node");
  for (const std::string version : {"format-1", "format-2"}) {
    const std::filesystem::path data = directory / version;
    std::filesystem::copy(fixtures / version / "node", data,
                          std::filesystem::copy_options::recursive);
    const Daemon node(KEYLEAFD_PROGRAM, flags_for(data));
    servers = node.address();
    // A retry of the write that made key 2, which has been deleted since.
    EXPECT_EQ(insert_named(servers, {7, 1}, 2, "named"), "OUTCOME_INSERTED");
    EXPECT_EQ(keyleaf("range --count"), prints("99\n"));
    EXPECT_EQ(keyleaf("search 1"), prints("FOUND 1 -> swapped\n"));
    EXPECT_EQ(keyleaf("search 2"), prints("NOT FOUND 2\n", 1));
    EXPECT_EQ(keyleaf("--index loaded range"), prints("RANGE * *\n1 -> a\n2 -> b\n"));
    EXPECT_EQ(keyleaf("check").status, 0);
    EXPECT_FALSE(exists(data / "raft"));
    if (version != "format-1") expect_lifetimes_and_history();
  }
}

// It led a cluster of one through three terms, was regrouped, took one more write and was killed.
TEST_F(GroupFormat, ALogThatTheFirstReleaseRegroupedOpensWhole) {
  std::filesystem::copy(KEYLEAF_SOURCE "/tests/fixtures/format-1-cluster/regrouped",
                        directory / "data", std::filesystem::copy_options::recursive);
  const Daemon node(KEYLEAFD_PROGRAM, flags_for(directory / "data"));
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
