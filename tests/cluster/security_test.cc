// Who is taken for a node, and what may travel in plain text.
#include <thread>

#include "cluster/group_test.h"
#include "server/cluster/transport/peer_calls.h"

namespace keyleaf::testing {
namespace {

class PeerSecurity : public GroupTest {
 protected:
  void SetUp() override {
    const Ran made = shell(std::string(kCertifyFunction) + R"(
      certify ca
      certify stranger
      for name in 1 2 3; do certify $name -CA ca.pem -CAkey ca.key -addext extendedKeyUsage=serverAuth; done
      certify client -CA ca.pem -CAkey ca.key -addext extendedKeyUsage=clientAuth
      echo "admin-secret-0123456789" > token
      echo "admin admin-secret-0123456789" > tokens)");
    ASSERT_EQ(made.status, 0) << made;
    found({.starts = false});
  }

  Arguments showing(const std::string& name, Arguments more = {}) const {
    more.insert(more.end(), {"--tls-cert", directory / (name + ".pem"), "--tls-key",
                             directory / (name + ".key")});
    return more;
  }

  // Whether node 1 tells a caller with this certificate, or none, how it is.
  bool answers(const std::string& name, const std::string& authority = "ca") {
    server::KeyringFiles files;
    if (!name.empty()) {
      files = {.tls_cert = directory / (name + ".pem"),
               .tls_key = directory / (name + ".key"),
               .peer_ca = directory / (authority + ".pem")};
    }
    auto link = server::cluster::Link::dial(group->peer_address(1),
                                            *server::Keyring::load(files).value(), {});
    peer::Request request = server::cluster::request_for(peer::PURPOSE_REPORT);
    request.mutable_from()->set_id(9);
    request.set_to(1);
    request.set_page_bytes(4096);
    peer::Reply reply;
    return link && link->send(request) && link->receive(reply) && reply.has_report();
  }

  const Arguments with_tokens{"--token-file", directory / "tokens"};
};

TEST_F(PeerSecurity, NodesThatShareACertificateNeedNothingMore) {
  for (const NodeNumber node : {1U, 2U}) group->start(node, showing("1", with_tokens));
  const std::string login = "--ca-file ca.pem --token-file token ";
  EXPECT_EQ(keyleaf(login + "insert 1 one"), prints("INSERT 1 -> OK\n"));
  group->start(3, showing("1", with_tokens));
  EXPECT_TRUE(has_logged(3, "received a copy"));
  EXPECT_EQ(on(3, login + "search 1"), prints("FOUND 1 -> one\n"));
  EXPECT_TRUE(answers("1"));
  for (const char* other : {"2", "client", "stranger", ""}) EXPECT_FALSE(answers(other)) << other;
}

TEST_F(PeerSecurity, TheClientsAuthorityVouchesForServersUnlessThereAreTokensToo) {
  const Arguments with_authority{"--tls-client-ca", directory / "ca.pem"};
  for (const NodeNumber node : {1U, 2U})
    group->start(node, showing(std::to_string(node), with_authority));
  EXPECT_EQ(
      keyleaf("--ca-file ca.pem --cert-file client.pem --key-file client.key insert 1 one").status,
      0);
  EXPECT_TRUE(answers("3"));
  for (const char* other : {"client", "stranger", ""}) EXPECT_FALSE(answers(other)) << other;

  Arguments both = with_authority;
  both.insert(both.end(), with_tokens.begin(), with_tokens.end());
  group->start(1, showing("1", both));
  EXPECT_FALSE(answers("3"));
  EXPECT_TRUE(has_logged(1, "see --peer-ca"));
  both.insert(both.end(), {"--peer-ca", directory / "ca.pem"});
  group->start(1, showing("1", both));
  EXPECT_TRUE(answers("3"));
}

TEST_F(PeerSecurity, ACertificateMustNameTheHostThatWasDialled) {
  ASSERT_EQ(shell(std::string(kCertifyFunction) +
                  "ip=127.0.0.9 certify elsewhere -CA ca.pem -CAkey ca.key")
                .status,
            0);
  group->start(1, showing("elsewhere", {"--peer-ca", directory / "ca.pem"}));
  group->start(2, showing("2", {"--peer-ca", directory / "ca.pem"}));
  EXPECT_TRUE(has_logged(2, "IP address mismatch"));
}

TEST_F(PeerSecurity, AnIntermediateAuthorityAdmitsItsOwnCertificatesAndNotItsRoots) {
  const Ran made = shell(std::string(kCertifyFunction) + R"(
    certify middle -CA ca.pem -CAkey ca.key
    for name in a b c; do certify $name -CA middle.pem -CAkey middle.key; done)");
  ASSERT_EQ(made.status, 0) << made;
  const Arguments trusting{"--peer-ca", directory / "middle.pem"};
  group->start(1, showing("a", trusting));
  group->start(2, showing("b", trusting));
  EXPECT_EQ(keyleaf("--ca-file middle.pem insert 1 one"), prints("INSERT 1 -> OK\n"));
  EXPECT_TRUE(answers("c", "middle"));
  EXPECT_FALSE(answers("3", "middle"));
}

TEST_F(PeerSecurity, ACallerThatTricklesItsRequestIsCutOff) {
  group->start(1);
  auto link = server::cluster::Link::dial(group->peer_address(1), server::Keyring({}), {}).value();
  ASSERT_TRUE(link.write(std::string_view("\0\0\1\0", 4)));  // Announces 64 KiB.
  bool is_open = true;
  for (int sent = 0; is_open && sent < 1000; ++sent) {
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    is_open = link.write("x").has_value();
  }
  EXPECT_FALSE(is_open);
}

// The addresses are refused by their spelling, before anything is dialled.
TEST_F(PeerSecurity, PlainTextStaysOnThisMachineUnlessAllowed) {
  const std::string node =
      fmt::format("keyleafd --listen 127.0.0.1:0 --node-id 1 --peers 1={}", free_address());
  EXPECT_THAT(shell(node + " --peer-listen 0.0.0.0:0"), fails(2, "or --insecure"));
  EXPECT_THAT(shell(node + ",2=elsewhere.localhost:1"), fails(2, "or --insecure"));
  EXPECT_THAT(shell(node + " --token-file tokens"), fails(2, "tokens cannot protect"));
  EXPECT_THAT(shell(node + " --peer-ca ca.pem"), fails(2, "--peer-ca needs --tls-cert"));
  group->start_all();
  EXPECT_THAT(keyleaf("cluster add 4 elsewhere.localhost:1"), fails(2, "or --insecure"));
  EXPECT_TRUE(answers(""));
}

}  // namespace
}  // namespace keyleaf::testing
