// Nodes whose names are not what they should be, yet. Each script has a network and an /etc/hosts
// of its own, so no look-up leaves the machine.
#include "cluster/group_test.h"

namespace keyleaf::testing {
namespace {

class Names : public ScriptTest {
 protected:
  void SetUp() override {
    const Ran tried = isolated("");
    if (tried.status != 0) GTEST_SKIP() << "namespaces cannot be made here: " << tried.err;
  }

  // In the script, `node N FLAG...` starts a daemon, and `logs N TEXT` waits for its log.
  Ran isolated(const std::string& script) const {
    return shell("touch hosts; unshare --map-root-user --mount --net bash -s", R"(
      set -e
      mount --bind hosts /etc/hosts
      ip link set lo up
      trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT
      node() {
        touch "log$1"
        keyleafd --insecure --node-id "$1" --data-dir "$1" --listen "127.0.0.1:741$1" "${@:2}" \
          >/dev/null 2>"log$1" &
      }
      logs() {
        for _ in {1..600}; do grep -qF -- "$2" "log$1" && return; sleep 0.1; done
        cat "log$1" >&2
        false
      }
      )" + script);
  }
};

TEST_F(Names, ANodeWaitsUntilItsOwnNameIsKnownAndIsItsOwn) {
  EXPECT_EQ(isolated(R"(
    node 1 --peers 1=one:7421
    logs 1 "cannot resolve the host"
    echo "192.0.2.1 one" > hosts
    logs 1 "the name stands for 192.0.2.1"
    echo "127.0.0.5 one" > hosts
    logs 1 "listens for its peers on 127.0.0.5:7421"
    logs 1 "leads in term"
    keyleaf --server 127.0.0.1:7411 insert 1 one)"),
            prints("INSERT 1 -> OK\n"));
}

TEST_F(Names, ANodeThatWaitsForItsNameStopsCleanly) {
  EXPECT_EQ(isolated(R"(
    node 1 --peers 1=one:7421
    logs 1 "trying again"
    kill $!
    wait $!
    ls -d 1 2>/dev/null || echo "no directory")"),
            prints("no directory\n"));
}

// Nothing writes to the pipe that stands for /etc/hosts, so no look-up ever ends.
constexpr const char* kResolverHangs = "mkfifo silence; mount --bind silence /etc/hosts\n";

TEST_F(Names, ALookUpThatNeverEndsHoldsUpNeitherTheClusterNorAStop) {
  EXPECT_EQ(isolated(kResolverHangs + std::string(R"(
    for n in 1 2; do node $n --peers 1=127.0.0.1:7421,2=127.0.0.2:7421; done
    logs 1 "leads in term"
    node 3 --peers 3=three:7421,4=four:7421 --peer-listen 127.0.0.3:7421
    logs 3 "cannot reach node 4 at four:7421: cannot resolve the host: the resolver has not answered"
    kill $!
    wait $!
    keyleaf --server 127.0.0.1:7411 cluster add 4 four:7421 >/dev/null
    for n in 1 2; do logs $n "the resolver has not answered"; done
    keyleaf --server 127.0.0.1:7411 insert 1 one
    keyleaf --server 127.0.0.1:7412 cluster status 2>&1 | grep -c "has not answered" || true
    for daemon in $(jobs -pr); do kill $daemon; wait $daemon; done)")),
            prints("INSERT 1 -> OK\n1\n"));
}

TEST_F(Names, ADaemonThatWaitsForTheResolverToListenStopsCleanly) {
  EXPECT_EQ(isolated(kResolverHangs + std::string(R"(
    node 1 --peers 1=one:7421
    touch log2
    keyleafd --in-memory --listen two:7412 2>log2 &
    for n in 1 2; do logs $n "waiting for the resolver"; done
    for daemon in $(jobs -pr); do kill $daemon; wait $daemon; done)")),
            prints(""));
}

TEST_F(Names, NamesThatAreSwappedForAWhileEndNoNode) {
  EXPECT_EQ(isolated(R"(
    printf '127.0.0.2 one\n127.0.0.3 two\n127.0.0.1 three\n' > hosts
    for n in 1 2 3; do
      node $n --peers 1=one:7421,2=two:7421,3=three:7421 --peer-listen 127.0.0.$n:7421
    done
    for n in 1 2 3; do logs $n "was called as node"; done
    printf '127.0.0.1 one\n127.0.0.2 two\n127.0.0.3 three\n' > hosts
    for n in 1 2 3; do logs $n "leads in term"; done
    keyleaf --server 127.0.0.1:7411 insert 1 one)"),
            prints("INSERT 1 -> OK\n"));
}

TEST_F(Names, ANameThatStandsForLoopbackGetsAWarning) {
  EXPECT_EQ(isolated(R"(
    echo "127.0.1.1 one" > hosts
    node 1 --peers 1=one:7421,2=two:7421
    logs 1 "listens for its peers on 127.0.1.1:7421"
    logs 1 "other machines cannot reach this node")"),
            prints(""));
}

}  // namespace
}  // namespace keyleaf::testing
