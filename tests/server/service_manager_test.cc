// The daemon under Type=notify, with the test in systemd's place.
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstddef>
#include <string>

#include "server/keyleafd.h"

namespace keyleaf::testing {
namespace {

class ServiceManager : public Keyleafd {
 protected:
  void TearDown() override {
    ::close(socket_);
    Keyleafd::TearDown();
  }

  // The name is a path, or begins with @ for the abstract namespace.
  Process start_under(const std::string& name) const {
    sockaddr_un address{.sun_family = AF_UNIX};
    name.copy(address.sun_path, sizeof address.sun_path - 1);
    if (name.starts_with('@')) address.sun_path[0] = '\0';
    const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name.size());
    EXPECT_EQ(::bind(socket_, reinterpret_cast<const sockaddr*>(&address), size), 0);
    return Process({KEYLEAFD, "--listen", "127.0.0.1:0", "--data-dir", data}, "",
                   {"NOTIFY_SOCKET=" + name});
  }

  // All that has arrived so far.
  const std::string& heard() {
    std::array<char, 1024> datagram{};
    for (ssize_t size = 0; (size = ::recv(socket_, datagram.data(), datagram.size(), 0)) > 0;) {
      heard_.append(datagram.data(), static_cast<std::size_t>(size)).push_back('\n');
    }
    return heard_;
  }

 private:
  int socket_ = ::socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  std::string heard_;
};

TEST_F(ServiceManager, HearsWhenTheDaemonServesAndWhenItStops) {
  Process daemon = start_under("@" + data);
  ASSERT_TRUE(eventually([&] { return heard().contains("READY=1\n"); })) << daemon.err();
  const std::string line = daemon.out();
  ASSERT_THAT(line, ::testing::StartsWith("keyleafd listening on "));
  EXPECT_THAT(heard(), ::testing::EndsWith("STATUS=" + line.substr(line.find("listening"))));
  daemon.signal(SIGTERM);
  EXPECT_EQ(daemon.wait(), 0);
  EXPECT_THAT(heard(), ::testing::HasSubstr("STOPPING=1\n"));
}

TEST_F(ServiceManager, IsNotToldThatADaemonIsReadyWhichCannotOpenItsData) {
  const Daemon holder = start();
  Process daemon = start_under(directory / "notify");
  EXPECT_EQ(daemon.wait(), 3);
  EXPECT_EQ(heard(), "STATUS=opening the data\n");
}

TEST_F(ServiceManager, OneThatIsGoneDoesNotStopTheDaemon) {
  const Process daemon({KEYLEAFD, "--in-memory", "--listen", "127.0.0.1:0"}, "",
                       {"NOTIFY_SOCKET=" + data});
  EXPECT_TRUE(eventually([&] { return daemon.out().ends_with('\n'); }));
  EXPECT_THAT(daemon.err(), ::testing::HasSubstr("cannot notify the service manager"));
}

}  // namespace
}  // namespace keyleaf::testing
