// Tokens, roles, TLS and their reloading, against the real program.
#include <google/protobuf/descriptor.h>
#include <grpcpp/impl/rpc_method.h>
#include <grpcpp/support/sync_stream.h>

#include <csignal>
#include <filesystem>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "grpc/reflection/v1alpha/reflection.pb.h"
#include "keyleaf/limits.h"
#include "server/keyleafd.h"

namespace keyleaf::testing {
namespace {

namespace fs = std::filesystem;
namespace reflection = grpc::reflection::v1alpha;
using ::testing::HasSubstr;
using ::testing::Not;

constexpr const char* kReader = "reader-0123456789";
constexpr const char* kWriter = "writer-0123456789";
constexpr const char* kAdmin = "keeper-0123456789";
constexpr const char* kExpired = "lapsed-0123456789";

// Calls a method of any shape, as if it streamed both ways.
template <typename Request, typename Response>
Stream<grpc::ClientReaderWriter<Request, Response>> open(const Stubs& stubs,
                                                         const std::string& path,
                                                         const std::string& token) {
  Stream<grpc::ClientReaderWriter<Request, Response>> stream;
  if (!token.empty()) stream.context->AddMetadata("authorization", "Bearer " + token);
  stream.rpc.reset(grpc::internal::ClientReaderWriterFactory<Request, Response>::Create(
      stubs.channel.get(), {path.c_str(), grpc::internal::RpcMethod::BIDI_STREAMING},
      stream.context.get()));
  return stream;
}

// Gives the first response, or else the status.
template <typename Response = v1::PingRequest, typename Request = v1::PingRequest>
Reply<Response> send(const Stubs& stubs, const std::string& path, const std::string& token,
                     const Request& request = {}) {
  const auto stream = open<Request, Response>(stubs, path, token);
  stream->WriteLast(request, {});
  Reply<Response> reply;
  if (!stream->Read(&reply.response)) reply.status = stream->Finish();
  return reply;
}

// Every method of every service that the server says it has, as "/SERVICE/METHOD".
std::vector<std::string> all_methods(const Stubs& stubs) {
  const auto listed = send<reflection::ServerReflectionResponse>(
      stubs, "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", kReader,
      from_text<reflection::ServerReflectionRequest>("list_services: ''"));
  std::vector<std::string> paths;
  for (const auto& entry : listed->list_services_response().service()) {
    const auto* service =
        google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(entry.name());
    for (int i = 0; i < service->method_count(); ++i) {
      paths.push_back(fmt::format("/{}/{}", entry.name(), service->method(i)->name()));
    }
  }
  return paths;
}

class Security : public Keyleafd {
 protected:
  Security() {
    write_file(tokens,
               fmt::format("# Comments and CRLF are fine.\r\n\nread {}\r\nwrite\t{}  # ci\n"
                           "admin {} 2999-01-01T00:00:00Z\nadmin {} 2001-01-01T00:00:00+02:00",
                           kReader, kWriter, kAdmin, kExpired));
  }

  static std::string ping(const Stubs& stubs, const std::string& token = "") {
    return to_text(send(stubs, "/keyleaf.v1.AdminService/Ping", token).status);
  }

  // Makes NAME.pem and NAME.key, signed by the issuer or by itself.
  void certify(const std::string& name, const std::string& issuer = "") const {
    Arguments command{"openssl",
                      "req",
                      "-x509",
                      "-newkey",
                      "ec",
                      "-pkeyopt",
                      "ec_paramgen_curve:P-256",
                      "-noenc",
                      "-subj",
                      "/CN=" + name,
                      "-addext",
                      "subjectAltName=IP:127.0.0.1",
                      "-out",
                      pem(name),
                      "-keyout",
                      key(name)};
    if (!issuer.empty()) command.insert(command.end(), {"-CA", pem(issuer), "-CAkey", key(issuer)});
    Process openssl(command);
    ASSERT_EQ(openssl.wait(), 0) << openssl.err();
  }
  std::string pem(const std::string& name) const { return directory / (name + ".pem"); }
  std::string key(const std::string& name) const { return directory / (name + ".key"); }

  Stubs connect(const Daemon& daemon, const std::string& trusted,
                const std::string& own = "") const {
    grpc::SslCredentialsOptions options{.pem_root_certs = read_file(pem(trusted))};
    if (!own.empty()) {
      options.pem_private_key = read_file(key(own));
      options.pem_cert_chain = read_file(pem(own));
    }
    return Stubs(daemon.address(), false, grpc::SslCredentials(options));
  }

  std::string tokens = directory / "tokens";
};

TEST_F(Security, EveryMethodRefusesMissingWrongAndExpiredTokens) {
  const Daemon daemon = start({"--token-file", tokens, "--log-level", "debug"});
  const Stubs client(daemon.address());
  const std::vector<std::string> methods = all_methods(client);
  ASSERT_THAT(methods, ::testing::IsSupersetOf(
                           {"/keyleaf.v1.IndexService/Pipeline", "/keyleaf.v1.AdminService/Backup",
                            "/grpc.health.v1.Health/Watch",
                            "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"}));
  for (const std::string& method : methods) {
    SCOPED_TRACE(method);
    EXPECT_THAT(send(client, method, "").text(), FailsWith("UNAUTHENTICATED", "needs a token"));
    EXPECT_THAT(send(client, method, kAdmin + std::string("0")).text(),
                FailsWith("UNAUTHENTICATED", "does not know"));
    EXPECT_THAT(send(client, method, kExpired).text(), FailsWith("UNAUTHENTICATED", "expired"));
  }
  EXPECT_THAT(send(client, "/keyleaf.v1.AdminService/Other", "").text(),
              FailsWith("UNIMPLEMENTED"));
  EXPECT_THAT(daemon.err(), Not(HasSubstr("0123456789")));
}

TEST_F(Security, EveryMethodIsForAdminsUnlessListedHere) {
  const std::set<std::string> reads{"IndexService/Search",
                                    "IndexService/RangeSearch",
                                    "IndexService/RangeBatch",
                                    "IndexService/GetStats",
                                    "IndexService/Batch",
                                    "IndexService/Pipeline",
                                    "IndexService/Transact",
                                    "IndexService/GetLifetime",
                                    "IndexService/Watch",
                                    "LeaseService/ListLeases",
                                    "IndexService/OpenSnapshot",
                                    "IndexService/CloseSnapshot",
                                    "AdminService/GetIndex",
                                    "AdminService/ListIndexes",
                                    "AdminService/DescribeStructure",
                                    "AdminService/Ping",
                                    "ClusterService/GetClusterStatus",
                                    "Health/Check",
                                    "Health/Watch",
                                    "ServerReflection/ServerReflectionInfo"};
  const std::set<std::string> writes{
      "IndexService/Insert",     "IndexService/Delete",     "IndexService/DeleteRange",
      "IndexService/BulkLoad",   "IndexService/Increment",  "IndexService/SetLifetime",
      "LeaseService/GrantLease", "LeaseService/RenewLease", "LeaseService/RevokeLease",
      "LeaseService/Lock",       "LeaseService/Unlock"};
  const Daemon daemon = start({"--token-file", tokens});
  const Stubs client(daemon.address());
  for (const std::string& method : all_methods(client)) {
    SCOPED_TRACE(method);
    const auto denies = [&](const char* token) {
      const grpc::StatusCode code = send(client, method, token).status.error_code();
      EXPECT_THAT(code, Not(::testing::AnyOf(grpc::UNAUTHENTICATED, grpc::UNIMPLEMENTED)));
      return code == grpc::PERMISSION_DENIED;
    };
    const std::string name = method.substr(method.rfind('.') + 1);
    EXPECT_EQ(denies(kReader), !reads.contains(name));
    EXPECT_EQ(denies(kWriter), !reads.contains(name) && !writes.contains(name));
    EXPECT_FALSE(denies(kAdmin));
  }
}

TEST_F(Security, AReaderMaySearchInABatchTransactionOrPipelineButNotWrite) {
  const Daemon daemon = start({"--token-file", tokens});
  const Stubs client(daemon.address());
  const auto batch = [&](const char* token, const std::string& text) {
    return send<v1::BatchResponse>(client, "/keyleaf.v1.IndexService/Batch", token,
                                   from_text<v1::BatchRequest>(text))
        .text();
  };
  const std::string search = "operations { search { key { integer: 1 } } } ";
  const std::string insert = "operations { insert { key { integer: 1 } value { data: '' } } }";
  EXPECT_THAT(batch(kReader, search + insert), FailsWith("PERMISSION_DENIED", "role write"));
  const auto transaction =
      from_text<v1::TransactRequest>(search + "otherwise { increment { key { integer: 1 } } }");
  EXPECT_THAT(
      send<v1::TransactResponse>(client, "/keyleaf.v1.IndexService/Transact", kReader, transaction)
          .text(),
      FailsWith("PERMISSION_DENIED", "role write"));

  const auto stream = open<v1::PipelineRequest, v1::PipelineResponse>(
      client, "/keyleaf.v1.IndexService/Pipeline", kReader);
  stream->Write(from_text<v1::PipelineRequest>("actions: ACTION_SEARCH integer_keys: 1"));
  stream->Write(inserts(1, 1, 1));
  v1::PipelineResponse response;
  EXPECT_TRUE(stream->Read(&response));
  ASSERT_FALSE(stream->Read(&response));
  EXPECT_THAT(to_text(stream->Finish()), FailsWith("PERMISSION_DENIED"));

  EXPECT_THAT(batch(kReader, search), HasSubstr("OUTCOME_NOT_FOUND"));
  EXPECT_THAT(batch(kWriter, search + insert), HasSubstr("OUTCOME_INSERTED"));
}

TEST_F(Security, AReloadRevokesEvenOpenStreamsAndABadOneChangesNothing) {
  Daemon daemon = start({"--token-file", tokens});
  const Stubs client(daemon.address());
  const auto stream = open<v1::PipelineRequest, v1::PipelineResponse>(
      client, "/keyleaf.v1.IndexService/Pipeline", kWriter);
  write_file(tokens, "admin newest-0123456789\nnewest-0123456789 admin\n");
  daemon.signal(SIGHUP);
  ASSERT_TRUE(logs(daemon, "keeping the old tokens"));
  EXPECT_THAT(ping(client, "newest-0123456789"), FailsWith("UNAUTHENTICATED"));
  v1::PipelineResponse response;
  stream->Write(inserts(1, 1, 1));
  EXPECT_TRUE(stream->Read(&response));
  const auto watch =
      open<v1::WatchRequest, v1::WatchResponse>(client, "/keyleaf.v1.IndexService/Watch", kReader);
  watch->Write({});
  v1::WatchResponse events;
  EXPECT_TRUE(watch->Read(&events));

  write_file(tokens, "admin newest-0123456789\n");
  daemon.signal(SIGHUP);
  ASSERT_TRUE(logs(daemon, "reloaded the tokens"));
  EXPECT_EQ(ping(client, "newest-0123456789"), "OK");
  stream->Write(inserts(2, 1, 1));
  ASSERT_FALSE(stream->Read(&response));
  EXPECT_THAT(to_text(stream->Finish()), FailsWith("UNAUTHENTICATED"));
  send<v1::IncrementResponse>(client, "/keyleaf.v1.IndexService/Increment", "newest-0123456789",
                              from_text<v1::IncrementRequest>("key { integer: 3 }"));
  while (watch->Read(&events)) EXPECT_EQ(events.events_size(), 0);
  EXPECT_THAT(to_text(watch->Finish()), FailsWith("UNAUTHENTICATED"));
  EXPECT_THAT(daemon.err(), Not(HasSubstr("0123456789")));
}

TEST_F(Security, ABadTokenFileStopsTheStartWithoutBeingQuoted) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"# none\n", "no token"},
      {"\nsecret-0123456789\n", "line 2: expected ROLE"},
      {"secret-0123456789 read", "first word"},
      {"read secret", "16 to 512"},
      {"read secret-0123456789\"", "only letters"},
      {"read secret-0123456789 secret", "third word"},
      {"read secret-0123456789 2030-02-30T00:00:00Z", "third word"},
      {"read secret-0123456789\nadmin secret-0123456789", "same token"},
      {std::string(limits::kMaxSettingsFileBytes + 1, '\n'), "is over"}};
  for (const auto& [text, cause] : cases) {
    write_file(tokens, text);
    EXPECT_THAT(run({"--data-dir", data, "--listen", "127.0.0.1:0", "--token-file", tokens}),
                AllOf(Exits(2, cause), Not(HasSubstr("secret"))));
  }
  EXPECT_FALSE(fs::exists(data));
}

TEST_F(Security, BadCertificatesStopTheStart) {
  certify("a");
  certify("b");
  write_file(pem("cut"), read_file(pem("a")) + read_file(pem("b")).substr(0, 200));
  const std::vector<std::pair<Arguments, std::string>> cases{
      {{"--tls-cert", pem("a")}, "together"},
      {{"--tls-client-ca", pem("a")}, "needs --tls-cert"},
      {{"--tls-cert", pem("none"), "--tls-key", key("a")}, "No such file"},
      {{"--tls-cert", key("a"), "--tls-key", key("a")}, "no certificate"},
      {{"--tls-cert", pem("cut"), "--tls-key", key("a")}, "certificate 2 is damaged"},
      {{"--tls-cert", pem("a"), "--tls-key", pem("a")}, "no private key"},
      {{"--tls-cert", pem("a"), "--tls-key", key("b")}, "does not belong"},
      {{"--tls-cert", pem("a"), "--tls-key", key("a"), "--tls-client-ca", tokens},
       "--tls-client-ca"}};
  for (auto [flags, cause] : cases) {
    flags.insert(flags.end(), {"--in-memory", "--listen", "127.0.0.1:0"});
    EXPECT_THAT(run(flags), Exits(2, cause));
  }
}

TEST_F(Security, MutualTlsAdmitsOnlyClientsOfTheAuthority) {
  certify("ca");
  certify("server", "ca");
  certify("client", "ca");
  certify("stranger");
  const Daemon daemon = start(
      {"--tls-cert", pem("server"), "--tls-key", key("server"), "--tls-client-ca", pem("ca")});
  EXPECT_EQ(to_text(connect(daemon, "ca", "client").put(1, "a")), "OK");
  EXPECT_THAT(ping(connect(daemon, "ca")), FailsWith("UNAVAILABLE"));
  EXPECT_THAT(ping(connect(daemon, "ca", "stranger")), FailsWith("UNAVAILABLE"));
  EXPECT_THAT(ping(Stubs(daemon.address())), FailsWith("UNAVAILABLE"));
}

TEST_F(Security, NewConnectionsGetAReloadedCertificateAndNeverABadOne) {
  certify("old");
  certify("new");
  certify("server", "old");
  Daemon daemon =
      start({"--tls-cert", pem("server"), "--tls-key", key("server"), "--token-file", tokens});
  const Stubs early = connect(daemon, "old");
  EXPECT_EQ(ping(early, kReader), "OK");
  EXPECT_THAT(ping(early), FailsWith("UNAUTHENTICATED"));

  write_file(pem("server"), read_file(pem("new")));  // Without its key.
  daemon.signal(SIGHUP);
  ASSERT_TRUE(logs(daemon, "keeping the old certificates"));
  EXPECT_EQ(ping(connect(daemon, "old"), kReader), "OK");

  certify("server", "new");
  daemon.signal(SIGHUP);
  ASSERT_TRUE(logs(daemon, "reloaded the certificates"));
  EXPECT_EQ(ping(connect(daemon, "new"), kReader), "OK");
  EXPECT_THAT(ping(connect(daemon, "old"), kReader), FailsWith("UNAVAILABLE"));
  EXPECT_EQ(ping(early, kReader), "OK");
  daemon.signal(SIGTERM);
  EXPECT_EQ(daemon.wait(), 0);
}

// In a network namespace, where even a daemon that wrongly listens can be reached by nobody.
TEST_F(Security, AnOpenAddressNeedsBothTlsAndAuthenticationOrConsent) {
  if (Process({"unshare", "--map-root-user", "--net", "true"}).wait() != 0) {
    GTEST_SKIP() << "this system allows no network namespace";
  }
  certify("a");
  const auto outcome = [](Arguments flags) {
    flags.insert(flags.begin(), {"unshare", "--map-root-user", "--net", KEYLEAFD, "--in-memory",
                                 "--listen", "0.0.0.0:0"});
    Process daemon(flags);
    eventually([&] { return daemon.out().ends_with('\n') || daemon.status().has_value(); });
    return daemon.status() ? daemon.err() : "serves";
  };
  const auto with_tls = [&](Arguments flags) {
    flags.insert(flags.end(), {"--tls-cert", pem("a"), "--tls-key", key("a")});
    return outcome(flags);
  };
  EXPECT_THAT(outcome({"--token-file", tokens}), HasSubstr("or pass --insecure"));
  EXPECT_THAT(outcome({"--insecure-metrics"}), HasSubstr("or pass --insecure"));
  EXPECT_THAT(with_tls({}), HasSubstr("or pass --insecure"));
  EXPECT_EQ(outcome({"--insecure", "--metrics-listen", "0.0.0.0:0"}), "serves");
  EXPECT_EQ(with_tls({"--tls-client-ca", pem("a")}), "serves");
  EXPECT_THAT(with_tls({"--token-file", tokens, "--metrics-listen", "0.0.0.0:0"}),
              HasSubstr("pass --insecure-metrics"));
  EXPECT_EQ(
      with_tls({"--token-file", tokens, "--metrics-listen", "0.0.0.0:0", "--insecure-metrics"}),
      "serves");
}

}  // namespace
}  // namespace keyleaf::testing
