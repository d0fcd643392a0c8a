// What an operator sets and watches: configuration, metrics, health and logs.
#include <csignal>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "server/connection.h"
#include "server/keyleafd.h"
#include "server/served_database.h"

namespace keyleaf::testing {
namespace {

using ::testing::EndsWith;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;

class Configuration : public Keyleafd {
 protected:
  // The log of a start, which says what is served.
  static std::string served(Arguments flags, const Arguments& environment) {
    flags.insert(flags.begin(), KEYLEAFD);
    Process daemon(flags, "", environment);
    eventually([&] { return daemon.out().ends_with('\n') || daemon.status().has_value(); });
    return daemon.err();
  }

  std::string file = directory / "keyleafd.toml";
};

TEST_F(Configuration, AFlagBeatsAVariableWhichBeatsTheFile) {
  write_file(file,
             fmt::format("listen = '127.0.0.1:0'\nthreads = 2\ndata-dir = '{}-file'\n", data));
  const std::string variable = "KEYLEAF_DATA_DIR=" + data + "-variable";
  EXPECT_THAT(served({"--config", file}, {}), HasSubstr("data-file on"));
  EXPECT_THAT(served({}, {"KEYLEAF_CONFIG=" + file, variable}), HasSubstr("data-variable on"));
  EXPECT_THAT(
      served({"--config", file, "--data-dir", data + "-flag"}, {"KEYLEAF_CONFIG=none", variable}),
      HasSubstr("data-flag on"));
  EXPECT_THAT(served({"--config", file}, {"KEYLEAF_IN_MEMORY=true"}), HasSubstr("memory alone"));
  EXPECT_THAT(served({"--config", file, "--in-memory=false"}, {"KEYLEAF_IN_MEMORY=1"}),
              HasSubstr("data-file on"));
}

TEST_F(Configuration, ABadEntryInTheFileIsNamedEvenIfOverridden) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"\ncache_size = '1GiB'", "keyleafd.toml:2: cache_size: there is no such setting"},
      {"[tls]\ncert = 'a'", ":1: tls: there is no such setting"},
      {"listen = 7411", "listen: \"7411\" is not an address"},
      {"insecure = 'yes'", "insecure: it must be true or false"},
      {"threads = [1]", "threads: it must be a string or an integer"},
      {"cache-size = -1", "cache-size: \"-1\" is not a size"},
      {"sync = always", "keyleafd.toml:1: "},
      {"sync = 'never'\nsync = 'always'", "'sync'"}};
  for (const auto& [text, cause] : cases) {
    write_file(file, text);
    EXPECT_THAT(run({"--config", file, "--listen", "127.0.0.1:0", "--data-dir", data}),
                Exits(2, cause));
  }
  EXPECT_THAT(run({"--config", directory.path()}), Exits(2, "not a regular file"));
  EXPECT_FALSE(std::filesystem::exists(data));
}

TEST_F(Configuration, ABadVariableIsNamedButTheClientsOwnAreNot) {
  const Arguments flags{"--in-memory", "--listen", "127.0.0.1:0"};
  EXPECT_THAT(run(flags, {"KEYLEAF_CACHE=1"}), Exits(2, "KEYLEAF_CACHE: there is no such setting"));
  EXPECT_THAT(run(flags, {"KEYLEAF_SYNC=often"}),
              Exits(2, "KEYLEAF_SYNC: \"often\" is not one of"));
  EXPECT_THAT(run(flags, {"KEYLEAF_TOKEN_FILE="}),
              Exits(2, "KEYLEAF_TOKEN_FILE: the path is empty"));
  EXPECT_THAT(
      served(flags, {"KEYLEAF_SERVER=a", "KEYLEAF_INDEX=a", "KEYLEAF_TOKEN=a", "KEYLEAF_CA_FILE=a",
                     "KEYLEAF_CERT_FILE=a", "KEYLEAF_KEY_FILE=a", "KEYLEAF_HISTORY=a",
                     "KEYLEAF_LOCK_NAME=a", "KEYLEAF_LOCK_TOKEN=1", "KEYLEAF_LOCK_LEASE=1"}),
      HasSubstr("serves"));
}

TEST_F(Configuration, TheVariablesOfServiceLinksAreIgnoredButAGuessAtASettingIsNot) {
  const Arguments flags{"--in-memory", "--listen", "127.0.0.1:0"};
  Arguments links{"KEYLEAF_NAME=/web/keyleaf", "KEYLEAF_ENV_KEYLEAF_CONFIG=/etc/keyleafd.toml"};
  for (const std::string service : {"KEYLEAF", "KEYLEAF_METRICS", "KEYLEAF_0"}) {
    for (const char* ending :
         {"_SERVICE_HOST=127.0.0.9", "_SERVICE_PORT=7411", "_SERVICE_PORT_GRPC=7411",
          "_PORT=tcp://127.0.0.9:7411", "_PORT_7411_TCP=tcp://127.0.0.9:7411",
          "_PORT_7411_TCP_PROTO=tcp", "_PORT_7411_TCP_PORT=7411", "_PORT_53_UDP_ADDR=127.0.0.9"}) {
      links.push_back(service + ending);
    }
  }
  EXPECT_THAT(served(flags, links), HasSubstr("serves"));
  EXPECT_THAT(run({"probe", "--metrics-listen", "unix:" + data}, links), Exits(3, "no answer"));
  EXPECT_THAT(run(flags, {"KEYLEAF_PORT=7411"}), Exits(2, "KEYLEAF_PORT: there is no such"));
  EXPECT_THAT(run(flags, {"KEYLEAF_NAME=first"}), Exits(2, "KEYLEAF_NAME: there is no such"));
}

TEST_F(Configuration, ATildeIsTheHomeDirectoryInEveryPath) {
  write_file(directory / "tokens", "admin secret-0123456789");
  write_file(file, "data-dir = '~/kl'\nlisten = 'unix:~/socket'");
  const std::string home = directory.path();
  EXPECT_THAT(served({"--config=~/keyleafd.toml"}, {"HOME=" + home, "KEYLEAF_TOKEN_FILE=~/tokens"}),
              HasSubstr(fmt::format("serves {0}/kl on unix:{0}/socket", home)));
  EXPECT_THAT(run({"check", "--data-dir=~/kl"}, {"HOME=" + home}), Exits(0, "CHECK -> OK"));
}

TEST_F(Configuration, DataInAFolderNamedTildeIsNotPassedOver) {
  std::filesystem::create_directories(directory / "~/kl");
  Process daemon(
      {"env", "--chdir", directory.path(), KEYLEAFD, "--listen", "127.0.0.1:0", "--data-dir=~/kl"},
      "", {"HOME=" + data});
  EXPECT_EQ(daemon.wait(), 2);
  EXPECT_THAT(daemon.err(), HasSubstr("move that, or write ./~/kl"));
}

TEST_F(Configuration, SizesAreReadInEveryUsualSpelling) {
  const auto cache_for = [](const char* size) {
    return served(
        {"--in-memory", "--listen", "127.0.0.1:0", "--page-size", "4K", "--cache-size", size}, {});
  };
  for (const char* size :
       {"64M", "64m", "64Mi", "64MB", "64 MiB", "65536k", "67108864", "67108864B"}) {
    EXPECT_THAT(cache_for(size), AllOf(HasSubstr("cache=64MiB"), HasSubstr("serves"))) << size;
  }
  EXPECT_THAT(cache_for("1GB"), HasSubstr("cache=1024MiB"));
}

TEST_F(Configuration, TheDiskReserveAndTheScrubRateAreSizesThatMayBeZero) {
  const auto reserve_for = [this](const std::string& size) {
    std::filesystem::remove_all(data);
    const Daemon daemon = start({"--disk-reserve", size, "--scrub-rate", size});
    return std::filesystem::file_size(data + "/reserve");
  };
  EXPECT_LT(reserve_for("0"), 3 * limits::kMiB);
  EXPECT_GE(reserve_for("3M"), 3 * limits::kMiB);
  EXPECT_THAT(run({"--data-dir", data, "--scrub-rate", "fast"}), Exits(2, "--scrub-rate: "));
}

using Watching = Keyleafd;

TEST_F(Watching, JsonLogsAreAnObjectToALineWhateverTheText) {
  data += "\"\\\n\xff";
  Daemon daemon = start({"--log-format", "json"});
  daemon.signal(SIGTERM);
  ASSERT_EQ(daemon.wait(), 0);
  std::string messages;
  std::istringstream lines(daemon.err());
  for (std::string line; std::getline(lines, line);) {
    const auto entry = nlohmann::json::parse(line);
    EXPECT_THAT(entry.at("time").get<std::string>(), EndsWith("Z"));
    messages += entry.at("level").get<std::string>() + ' ' + entry.at("message").get<std::string>();
  }
  EXPECT_THAT(messages, AllOf(HasSubstr("info stopped"), HasSubstr(R"(\x0a\xff)")));
}

TEST_F(Watching, ASlowRequestIsLoggedWithoutItsData) {
  const Daemon daemon = start({"--slow-request-ms", "1"});
  const Stubs client(daemon.address());
  // Some request takes a millisecond in the end, however fast the disk.
  ASSERT_TRUE(eventually([&] {
    client.put(1, std::string(limits::kMaxValueBytes, 'v'));
    return daemon.err().contains("warning slow request: method=keyleaf.v1.IndexService.Insert");
  }));
  EXPECT_THAT(daemon.err(), AllOf(HasSubstr("code=OK peer=ipv4:127.0.0.1"), Not(HasSubstr("vvv"))));
}

TEST_F(Watching, ProbeNeedsNoCredentials) {
  write_file(directory / "tokens", "admin secret-0123456789");
  const std::string address = "unix:" + (directory / "metrics").native();
  const Arguments environment{"KEYLEAF_METRICS_LISTEN=" + address};
  EXPECT_THAT(run({"probe"}), Exits(2, "--metrics-listen"));
  EXPECT_THAT(run({"probe"}, environment), Exits(3, "no answer"));
  const Daemon daemon = start({"--token-file", directory / "tokens", "--metrics-listen", address});
  EXPECT_EQ(run({"probe"}, environment), "0: PROBE -> OK\n");
}

TEST_F(Watching, ProbeFindsTheDaemonByItsSocketWhateverItsFlags) {
  const std::string socket = directory / "probe";
  const Arguments shared{"KEYLEAF_PROBE_SOCKET=" + socket};
  const Arguments misleading{shared[0], "KEYLEAF_METRICS_LISTEN=unix:" + data + "-unused"};
  EXPECT_THAT(run({"probe"}, shared), Exits(3, "no answer from unix:" + socket));
  for (Arguments flags : {Arguments{}, Arguments{"--metrics-listen", "127.0.0.1:0"},
                          Arguments{"--metrics-listen", "unix:" + data + "-metrics"}}) {
    flags.insert(flags.end(), {"--probe-socket", socket});
    const Daemon daemon = start(flags);
    EXPECT_EQ(run({"probe"}, misleading), "0: PROBE -> OK\n");
    EXPECT_THAT(run({"probe", "--metrics-listen", "unix:" + data + "-other"}, shared),
                Exits(3, "-other"));
  }
}

TEST_F(Watching, AProbeSocketThatCannotBeMadeStopsNeitherDaemonNorProbe) {
  const std::string socket = directory / "missing/probe";
  const std::string metrics = "unix:" + data + "-metrics";
  const Daemon daemon = start({"--probe-socket", socket, "--metrics-listen", metrics});
  EXPECT_THAT(daemon.err(), HasSubstr("warning --probe-socket: cannot listen"));
  EXPECT_EQ(run({"probe", "--probe-socket", socket}, {"KEYLEAF_METRICS_LISTEN=" + metrics}),
            "0: PROBE -> OK\n");
}

class Monitoring : public ServedDatabase {
 protected:
  std::string exchange(const std::string& request) const {
    const Connection connection(http_address);
    connection.send(request);
    return connection.read_all();
  }
  std::string get(const std::string& path) const {
    return exchange("GET " + path + " HTTP/1.1\r\n\r\n");
  }
  bool shows(const std::string& sample) const {
    return eventually([&] { return get("/metrics").contains("\nkeyleaf_" + sample + '\n'); });
  }
};

TEST_F(Monitoring, MetricsCountWhatHappenedAndSatisfyPromtool) {
  client->call(&Admin::CreateIndex, "index: 'default' options { order: 4 }");
  client->call(&Admin::CreateIndex, "index: 'h' options { kind: INDEX_KIND_HASH }");
  for (int key = 0; key < 4; ++key) client->put(key, "a");
  client->call(&Records::Insert);

  const std::string insert = R"({method="keyleaf.v1.IndexService.Insert")";
  EXPECT_TRUE(shows("requests_total" + insert + R"(,code="OK"} 4)"));
  EXPECT_TRUE(shows("requests_total" + insert + R"(,code="INVALID_ARGUMENT"} 1)"));
  EXPECT_TRUE(shows("request_duration_seconds_bucket" + insert + R"(,le="+Inf"} 5)"));
  const std::string page = get("/metrics");
  for (const char* sample :
       {R"(index_height{index="default"} 2)", R"(index_splits_total{index="default"} 1)",
        R"(index_global_depth{index="h"} 1)"}) {
    EXPECT_THAT(page, HasSubstr(sample));
  }
  EXPECT_THAT(page,
              Not(::testing::ContainsRegex("(log_syncs_total|disk_bytes|cache_used_bytes) 0\n")));

  Process promtool({"promtool", "check", "metrics"}, page.substr(page.find("\r\n\r\n") + 4));
  constexpr int kNoSuchProgram = 127;
  if (promtool.wait() == kNoSuchProgram) GTEST_SKIP() << "promtool is not installed";
  EXPECT_EQ(promtool.wait(), 0);
  EXPECT_EQ(promtool.out() + promtool.err(), "");
}

TEST_F(Monitoring, EveryErrorCounterIsThereBeforeItsFirstError) {
  const std::string page = get("/metrics");
  for (const char* method : {"IndexService.Insert", "AdminService.Backup"}) {
    for (const char* code : {"UNAVAILABLE", "RESOURCE_EXHAUSTED", "DATA_LOSS", "UNAUTHENTICATED"}) {
      EXPECT_TRUE(page.contains(
          fmt::format("requests_total{{method=\"keyleaf.v1.{}\",code=\"{}\"}} 0\n", method, code)))
          << method << ' ' << code;
    }
  }
}

TEST_F(Monitoring, HealthzFollowsTheDisk) {
  EXPECT_THAT(get("/healthz"), AllOf(StartsWith("HTTP/1.1 200"), EndsWith("\r\nok\n")));
  disk->set_full(true);
  client->put(1, "refused");
  EXPECT_THAT(get("/healthz"), AllOf(StartsWith("HTTP/1.1 503"), HasSubstr("No space left")));
  EXPECT_TRUE(shows("healthy 0"));
  Process probe({KEYLEAFD, "probe", "--metrics-listen", http_address});
  EXPECT_EQ(probe.wait(), 3);
  EXPECT_THAT(probe.err(), HasSubstr("No space left"));
  disk->set_full(false);
  EXPECT_TRUE(shows("healthy 1"));
}

TEST_F(Monitoring, OtherRequestsAreRefusedAndSilentOnesHoldUpNothing) {
  const Connection silent(http_address);
  EXPECT_THAT(get("/other"), StartsWith("HTTP/1.1 404"));
  EXPECT_THAT(exchange("POST /metrics HTTP/1.1\r\nContent-Length: 999999999\r\n\r\n"),
              StartsWith("HTTP/1.1 405"));
  EXPECT_THAT(exchange("nonsense\r\n\r\n"), StartsWith("HTTP/1.1 400"));
  EXPECT_THAT(get("/healthz?" + std::string(limits::kMaxHttpRequestBytes, 'x')),
              Not(HasSubstr("200 OK")));
  EXPECT_THAT(get("/healthz"), StartsWith("HTTP/1.1 200"));
  running.reset();
  EXPECT_EQ(silent.read_all(), "");
}

}  // namespace
}  // namespace keyleaf::testing
