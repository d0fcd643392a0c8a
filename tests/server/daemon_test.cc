// The real program: its flags, its addresses and its stop.
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <list>
#include <string>
#include <vector>

#include "keyleaf/limits.h"
#include "server/connection.h"
#include "server/keyleafd.h"

namespace keyleaf::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;

// A RangeSearch in HTTP/2, from a client that promises room for a gibibyte. If it then freezes,
// the server's write waits in the kernel rather than in gRPC's flow control.
std::string full_scan_with_wide_windows() {
  using namespace std::string_literals;
  enum Type : char { kData = 0, kHeaders = 1, kSettings = 4, kWindowUpdate = 8 };
  enum Flag : char { kNone = 0, kEndStream = 1, kAck = 1, kEndHeaders = 4 };
  const auto sized = [](const std::string& text) { return static_cast<char>(text.size()) + text; };
  const auto header = [&](const char* name, const char* value) {
    return '\0' + sized(name) + sized(value);
  };
  const auto frame = [](Type type, Flag flag, char stream, const std::string& body) {
    return std::string{0, 0, static_cast<char>(body.size()), type, flag, 0, 0, 0, stream} + body;
  };
  const std::string gibibyte = "\x40\0\0\0"s;
  const std::string initial_window = "\0\4"s;
  const std::string empty_message(5, '\0');
  const std::string headers = header(":method", "POST") + header(":scheme", "http") +
                              header(":path", "/keyleaf.v1.IndexService/RangeSearch") +
                              header(":authority", "localhost") + header("te", "trailers") +
                              header("content-type", "application/grpc");
  return "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" +
         frame(kSettings, kNone, 0, initial_window + gibibyte) + frame(kSettings, kAck, 0, "") +
         frame(kWindowUpdate, kNone, 0, gibibyte) + frame(kHeaders, kEndHeaders, 1, headers) +
         frame(kData, kEndStream, 1, empty_message);
}

// Starts a daemon on the given address, and waits until it serves or ends.
struct Listening : Process {
  explicit Listening(const std::string& address)
      : Process({KEYLEAFD, "--in-memory", "--listen", address}) {
    eventually([this] { return out().ends_with('\n') || status().has_value(); });
  }
};

void limit_descriptors(const Process& process, rlim_t count) {
  rlimit limit{};
  ASSERT_EQ(::prlimit(process.pid(), RLIMIT_NOFILE, nullptr, &limit), 0);
  limit.rlim_cur = count;
  ASSERT_EQ(::prlimit(process.pid(), RLIMIT_NOFILE, &limit, nullptr), 0);
}

using Program = Keyleafd;

TEST_F(Program, HasHelpWithExamplesAndAVersion) {
  EXPECT_THAT(run({"--help"}), Exits(0, "Examples:"));
  EXPECT_THAT(run({"restore", "--help"}), Exits(0, "FILE"));
  EXPECT_EQ(run({"--version"}), "0: keyleafd " KEYLEAF_VERSION "\n");
}

TEST_F(Program, RefusesBadFlagsAndCreatesNothing) {
  const std::vector<std::pair<Arguments, std::string>> cases{
      {{"--cache-size", "16Mbit"}, "such as 4096 or 16MiB"},
      {{"--cache-size", "1.5G"}, "a whole number"},
      {{"--cache-size", "MiB"}, "not a size"},
      {{"--cache-size=-1"}, "not a size"},
      {{"--cache-size", "99999999999TiB"}, "not a size"},
      {{"--checkpoint-log-size", "0"}, "not a size"},
      {{"--cache-size", "1KiB"}, "cache"},
      {{"--page-size", "5000"}, "power of two"},
      {{"--sync", "sometimes"}, "--sync"},
      {{"--threads", "0"}, "--threads"},
      {{"--log-level", "loud"}, "--log-level"},
      {{"--frobnicate"}, "--frobnicate"},
      {{"check", "--data-dir", data}, "no flag may come before check"}};
  for (auto [flags, cause] : cases) {
    flags.insert(flags.begin(), {"--listen", "127.0.0.1:0", "--data-dir", data});
    EXPECT_THAT(run(flags), Exits(2, cause));
  }
  EXPECT_THAT(run({"--data-dir", data, "--listen", "7411"}), Exits(2, "use HOST:PORT"));
  EXPECT_THAT(run({"check"}), Exits(2, "--data-dir is required"));
  EXPECT_FALSE(fs::exists(data));
}

TEST_F(Program, RefusesToBeReachedFromElsewhereUnlessToldSo) {
  EXPECT_THAT(run({"--data-dir", data, "--listen", "0.0.0.0:0"}), Exits(2, "pass --insecure"));
  EXPECT_THAT(run({"--data-dir", data, "--listen", "[::]:0"}), Exits(2, "pass --insecure"));
  EXPECT_FALSE(fs::exists(data));
}

TEST_F(Program, NamesADirectoryThatItCannotUse) {
  write_file(data, "a file");
  EXPECT_THAT(run({"--listen", "127.0.0.1:0", "--data-dir", data + "/below"}),
              AllOf(StartsWith("3: "), HasSubstr(data)));
}

TEST_F(Program, NamesAnUnwritableDirectoryAndItsOwnUid) {
  fs::create_directory(data);
  fs::permissions(data, fs::perms::owner_read | fs::perms::owner_exec);
  Arguments command{KEYLEAFD, "--listen", "127.0.0.1:0", "--data-dir", data};
  // Root heeds permissions only once it has given up the right to override them.
  if (::geteuid() == 0)
    command.insert(command.begin(), {"setpriv", "--bounding-set=-dac_override"});
  Process daemon(command);
  EXPECT_EQ(daemon.wait(), 3);
  EXPECT_THAT(daemon.err(), AllOf(HasSubstr(data), HasSubstr(fmt::format("uid {}", ::geteuid()))));
}

TEST_F(Program, StopsOnSigtermAsProcessOne) {
  Arguments command{"unshare", "--map-root-user", "--pid", "--kill-child"};
  Arguments trial = command;
  trial.emplace_back("true");
  if (Process(trial).wait() != 0) GTEST_SKIP() << "this system allows no PID namespace";
  command.insert(command.end(), {KEYLEAFD, "--listen", "127.0.0.1:0", "--data-dir", data});
  Process parent(command);
  ASSERT_TRUE(eventually([&] { return parent.out().ends_with('\n'); })) << parent.err();

  Process search({"pgrep", "--parent", std::to_string(parent.pid())});
  ASSERT_EQ(search.wait(), 0);
  ASSERT_EQ(::kill(std::stoi(search.out()), SIGTERM), 0);
  EXPECT_EQ(parent.wait(), 0);
  EXPECT_THAT(parent.err(), HasSubstr("stopped"));
}

TEST_F(Program, OutlivesTheSignalsOfLogRotation) {
  Daemon daemon = start();
  for (const int number : {SIGUSR1, SIGUSR2, SIGHUP}) daemon.signal(number);
  EXPECT_EQ(Stubs(daemon.address()).get(1), "absent");
  daemon.signal(SIGTERM);
  EXPECT_EQ(daemon.wait(), 0);
}

TEST_F(Program, RaisesItsSoftLimitOnDescriptors) {
  const Process daemon(
      {"prlimit", "--nofile=64:512", KEYLEAFD, "--in-memory", "--listen", "127.0.0.1:0"});
  ASSERT_TRUE(logs(daemon, "serves"));
  rlimit limit{};
  ASSERT_EQ(::prlimit(daemon.pid(), RLIMIT_NOFILE, nullptr, &limit), 0);
  EXPECT_EQ(limit.rlim_cur, 512);
}

TEST_F(Program, InMemoryWritesNothingAndSaysWhenItIsFull) {
  const Daemon daemon = start({"--in-memory", "--cache-size", "4MiB"});
  const Stubs client(daemon.address());
  grpc::Status status;
  for (int key = 0; key < 100 && status.ok(); ++key)
    status = client.put(key, value_for(key, 100'000));
  EXPECT_THAT(to_text(status), FailsWith("RESOURCE_EXHAUSTED"));
  EXPECT_EQ(client.get(0), value_for(0, 100'000));
  EXPECT_FALSE(fs::exists(data));
}

TEST_F(Program, KeepsThePageSizeThatADirectoryWasCreatedWith) {
  for (const Arguments& flags : {Arguments{"--page-size", "16KiB"}, Arguments{}}) {
    Daemon daemon = start(flags);
    daemon.signal(SIGINT);
    EXPECT_EQ(daemon.wait(), 0);
  }
  EXPECT_THAT(run({"--listen", "127.0.0.1:0", "--data-dir", data, "--page-size", "4096"}),
              AllOf(Not(StartsWith("0: ")), HasSubstr("16384")));
}

TEST_F(Program, ASecondDaemonOnTheSameDirectoryOrPortExitsWithTheReason) {
  const Daemon first = start();
  const std::string port = first.address().substr(first.address().find(':'));
  // Twice, since a failed attempt must not drop the lock.
  EXPECT_THAT(run({"--listen", "127.0.0.1:0", "--data-dir", data}), Exits(3, "in use"));
  EXPECT_THAT(run({"--listen", "127.0.0.1:0", "--data-dir", data}), Exits(3, "in use"));
  EXPECT_THAT(run({"--in-memory", "--listen", first.address()}), Exits(3, "already in use"));
  // Even though the name may have another address that is free.
  EXPECT_THAT(run({"--in-memory", "--listen", "localhost" + port}), Exits(3, "already in use"));
  EXPECT_EQ(to_text(Stubs(first.address()).put(1, "a")), "OK");
}

TEST_F(Program, ListensOnAHostName) {
  const Listening daemon("localhost:0");
  const std::string line = daemon.out();
  ASSERT_THAT(line, StartsWith("keyleafd listening on localhost:"));
  const int port = std::stoi(line.substr(line.find(':') + 1));
  EXPECT_EQ(Stubs(fmt::format("127.0.0.1:{}", port)).get(1), "absent");
}

TEST_F(Program, AUnixSocketIsPrivateNeverStolenAndReclaimedAfterACrash) {
  const fs::path path = directory / "socket";
  const std::string address = "unix:" + path.native();
  Listening first(address);
  EXPECT_EQ(first.out(), "keyleafd listening on " + address + "\n");
  EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_THAT(run({"--in-memory", "--listen", address}), Exits(3, "in use"));
  fs::remove(directory / "socket.lock");  // As if it were another program's.
  EXPECT_THAT(run({"--in-memory", "--listen", address}), Exits(3, "in use"));
  EXPECT_EQ(Stubs(address).get(1), "absent");

  first.signal(SIGKILL);
  first.wait();
  Listening second(address);
  EXPECT_EQ(Stubs(address).get(1), "absent");
  second.signal(SIGTERM);
  EXPECT_EQ(second.wait(), 0);
  EXPECT_FALSE(fs::exists(path));
}

TEST_F(Program, AFileInTheSocketsPlaceIsLeftAlone) {
  write_file(data, "precious");
  EXPECT_THAT(run({"--in-memory", "--listen", "unix:" + data}), Exits(3, "not a socket"));
  EXPECT_EQ(read_file(data), "precious");
}

TEST_F(Program, AcceptsAgainAfterRunningOutOfDescriptors) {
  const Daemon daemon = start();
  limit_descriptors(daemon, 3);
  const Connection waiting(daemon.address());
  EXPECT_TRUE(logs(daemon, "Too many open files"));
  limit_descriptors(daemon, 1024);
  EXPECT_EQ(Stubs(daemon.address()).get(1), "absent");
}

TEST_F(Program, ConnectionsLeaveDescriptorsForTheEngine) {
  const Daemon daemon = start({"--checkpoint-log-size", "1MiB"});
  const Stubs client(daemon.address());
  client.put(0, "a");
  limit_descriptors(daemon, 100);
  {
    std::list<Connection> crowd;
    while (crowd.size() < 120) crowd.emplace_back(daemon.address());
    EXPECT_TRUE(logs(daemon, "too many are open"));
    client.fill(10'000, 1000);  // Several checkpoints' worth.
    EXPECT_EQ(client.call(&Admin::Ping)->problem(), "");
  }
  EXPECT_TRUE(eventually([&] { return Stubs(daemon.address()).call(&Admin::Ping).status.ok(); }));
}

TEST_F(Program, StopsCleanlyDespiteStalledStreamsAndLeavesNothingToReplay) {
  Daemon daemon = start();
  const Stubs slow(daemon.address(), /*small_windows=*/true);
  Stubs(daemon.address()).fill(20'000, 500);
  const RangeStream range = slow.open_range();
  const BackupStream backup = slow.open_backup();
  const PipelineStream pipeline = slow.open_pipeline();
  const Connection silent(daemon.address());
  range->WaitForInitialMetadata();
  backup->WaitForInitialMetadata();

  daemon.signal(SIGTERM);
  EXPECT_EQ(daemon.wait(), 0) << daemon.err();
  EXPECT_THAT(Stubs::read_all(range).text(), FailsWith("UNAVAILABLE"));
  // An offline check counts the records of the last checkpoint alone.
  EXPECT_THAT(run({"check", "--data-dir", data}), Exits(0, "records: 20000"));
}

TEST_F(Program, StopsCleanlyDespiteAClientThatHasStoppedReadingItsSocket) {
  Daemon daemon = start();
  Stubs(daemon.address()).fill(40, limits::kMaxValueBytes);
  const Connection frozen(daemon.address());
  frozen.send(full_scan_with_wide_windows());
  ASSERT_TRUE(eventually([&] { return frozen.unread_bytes() > 10'000; }));

  daemon.signal(SIGTERM);
  EXPECT_EQ(daemon.wait(), 0) << daemon.err();
}

}  // namespace
}  // namespace keyleaf::testing
