// The client's credentials, against daemons that demand them.
#include <fmt/core.h>

#include <csignal>
#include <string>
#include <utility>
#include <vector>

#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

class Credentials : public CliTest {
 protected:
  void SetUp() override {
    const Ran made = shell(std::string(kCertifyFunction) + R"(
      certify ca
      certify stranger
      certify server -CA ca.pem -CAkey ca.key
      certify client -CA ca.pem -CAkey ca.key
      cp ca.pem clients.pem
      for role in read admin; do
        echo "$role-secret-0123456789" > $role.token
        echo "$role $role-secret-0123456789" >> tokens
      done)");
    ASSERT_EQ(made.status, 0) << made;
  }

  Daemon serve_tls(Arguments flags = {}) const {
    flags.insert(flags.end(), {"--in-memory", "--tls-cert", directory / "server.pem", "--tls-key",
                               directory / "server.key"});
    return {KEYLEAFD_PROGRAM, flags};
  }

  Ran against(const Daemon& server, const std::string& script, std::string_view input = {}) const {
    return shell(fmt::format("export KEYLEAF_SERVER={}; {}", server.address(), script), input);
  }

  const Ran admitted = prints("NOT FOUND 1\n", 1);
};

TEST_F(Credentials, GoWithSingleCallsAndEveryKindOfStream) {
  const Daemon server = serve_tls(
      {"--tls-client-ca", directory / "clients.pem", "--token-file", directory / "tokens"});
  const Ran ran = against(server, R"(set -e
    export KEYLEAF_CA_FILE=ca.pem KEYLEAF_CERT_FILE=client.pem KEYLEAF_KEY_FILE=client.key
    export KEYLEAF_TOKEN=$(cat admin.token)
    { keyleaf insert 1 one
      printf '2,two\n3,three\n' | keyleaf load - --no-bulk
      printf '4,four\n5,five\n' | keyleaf load - --index bulk
      keyleaf backup copy; } >&2
    keyleaf range 1 2
    keyleaf search 5 --index bulk)");
  EXPECT_EQ(ran.out, "RANGE 1 2\n1 -> one\n2 -> two\nFOUND 5 -> five\n") << ran;
}

TEST_F(Credentials, AMissingWrongOrWeakTokenIsExplained) {
  const Daemon server(KEYLEAFD_PROGRAM, {"--in-memory", "--token-file", directory / "tokens"});
  EXPECT_THAT(against(server, "keyleaf ping"), fails(3, "give --token-file, or set KEYLEAF_TOKEN"));
  EXPECT_THAT(against(server, "KEYLEAF_TOKEN=wrong keyleaf dump"), fails(3, "not know this token"));
  EXPECT_THAT(against(server, "keyleaf --token-file read.token insert 1 a"),
              fails(3, "needs the role write"));
  EXPECT_EQ(against(server, "KEYLEAF_TOKEN=wrong keyleaf search 1 --token-file read.token"),
            admitted);
}

TEST_F(Credentials, TheShellReadsThemOnceAndALineMayBringItsOwn) {
  const Daemon server = serve_tls({"--token-file", directory / "tokens"});
  const Ran ran =
      against(server, "keyleaf --ca-file <(cat ca.pem) --token-file <(cat read.token)",
              "insert 1 a --token-file admin.token\nsearch 1 --timeout 1m\nsearch 2\ndelete 1\n");
  EXPECT_THAT(ran, ::testing::FieldsAre(3, "INSERT 1 -> OK\nFOUND 1 -> a\nNOT FOUND 2\n",
                                        HasSubstr("line 4: this request needs the role write")));
}

TEST_F(Credentials, TlsOnOneSideAloneIsExplained) {
  const Daemon server = serve_tls();
  EXPECT_THAT(against(server, "keyleaf ping"), fails(3, "if it uses TLS, give --ca-file"));
  const Ran ran = keyleaf("ping --ca-file ca.pem");
  EXPECT_THAT(ran, fails(3, "leave out --tls, --ca-file"));
  EXPECT_EQ(ran.err.find('\n'), ran.err.size() - 1) << "gRPC's own log shows: " << ran;
}

TEST_F(Credentials, TheServerMustBeTrustedAndRightlyNamed) {
  const Daemon server = serve_tls();
  EXPECT_THAT(against(server, "keyleaf ping --ca-file stranger.pem"), fails(3, "is not trusted"));
  EXPECT_THAT(against(server, "keyleaf ping --tls"), fails(3, "is not trusted"));
  EXPECT_EQ(against(server, "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH=ca.pem keyleaf search 1 --tls"),
            admitted);
  EXPECT_THAT(
      against(server, "keyleaf ping --ca-file ca.pem --server localhost:${KEYLEAF_SERVER#*:}"),
      fails(3, "that its certificate lists"));
}

TEST_F(Credentials, AClientCertificateMustComeFromTheAuthorityLastLoaded) {
  Daemon server = serve_tls({"--tls-client-ca", directory / "clients.pem"});
  const auto search_as = [&](const std::string& name) {
    return against(server, fmt::format("keyleaf search 1 --ca-file ca.pem --cert-file {0}.pem "
                                       "--key-file {0}.key",
                                       name));
  };
  EXPECT_THAT(against(server, "keyleaf ping --ca-file ca.pem"), fails(3, "wants a --cert-file"));
  EXPECT_THAT(search_as("stranger"), fails(3, "wants a --cert-file"));
  EXPECT_EQ(search_as("client"), admitted);

  write_file(directory / "clients.pem", read_file(directory / "stranger.pem"));
  server.signal(SIGHUP);
  ASSERT_TRUE(eventually([&] { return server.err().contains("reloaded the certificates"); }));
  EXPECT_EQ(search_as("stranger"), admitted);
  EXPECT_THAT(search_as("client"), fails(3, "wants a --cert-file"));
}

TEST_F(Credentials, BadOnesAreNamedAndNeverQuoted) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"--token-file none", "cannot open --token-file none"},
      {"--token-file .", "cannot read --token-file ."},
      {"--token-file tokens", "give the token alone"},
      {"--token-file <(head -c 2M /dev/zero)", "is over"},
      {"--ca-file /dev/null", "--ca-file /dev/null is empty"},
      {"--ca-file ''", "--ca-file or its variable is empty"},
      {"--ca-file tokens", "hold no certificate"},
      {"--cert-file client.pem", "go together"},
      {"--cert-file client.key --key-file client.key", "is not a certificate"},
      {"--cert-file client.pem --key-file client.pem", "is not a key"},
      {"--cert-file client.pem --key-file <(openssl pkey -in client.key -aes128 -passout "
       "pass:word)",
       "without a passphrase"},
      // The test's own daemon, by a spelling that the client does not know as loopback.
      {"--token-file read.token --server ipv4:$KEYLEAF_SERVER", "in clear text"}};
  for (const auto& [flags, cause] : cases) {
    const Ran ran = keyleaf("ping " + flags);
    EXPECT_THAT(ran, fails(2, cause)) << flags;
    EXPECT_FALSE(ran.err.contains("secret")) << ran;
  }
  EXPECT_THAT(keyleaf("ping --cert-file client.pem --key-file stranger.key"),
              fails(3, "the key does not belong"));
}

}  // namespace
}  // namespace keyleaf::testing
