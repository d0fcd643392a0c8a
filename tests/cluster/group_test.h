// A fixture with a group of real daemons, and the real client to talk to them.
#pragma once

#include <fmt/core.h>

#include <optional>
#include <string>

#include "cluster/group.h"
#include "e2e/cli_test.h"

namespace keyleaf::testing {

class GroupTest : public ScriptTest {
 protected:
  void TearDown() override {
    if (HasFailure() && group) ADD_FAILURE() << group->logs();
  }

  // Returns the leader. Scripts then talk to all founders.
  NodeNumber found(Group::Plan plan = {}) {
    const bool starts = plan.starts;
    servers = group.emplace(std::move(plan)).addresses();
    return starts ? group->await_calm() : 0;
  }

  Ran on(NodeNumber node, const std::string& words, std::string_view input = {}) {
    return keyleaf(fmt::format("--server {} {}", group->address(node), words), input);
  }

  // Every index of one node, as it is there.
  std::string contents_of(NodeNumber node) {
    const Ran ran = shell("set -e; export KEYLEAF_SERVER=" + group->address(node) + R"(
      for name in $(keyleaf --stale list --json | cut -d '"' -f 4); do
        echo "$name"
        keyleaf --stale --index "$name" dump | cksum
      done
      keyleaf --stale check)");
    EXPECT_EQ(ran.status, 0) << ran;
    return ran.out;
  }

  void expect_identical(std::initializer_list<NodeNumber> nodes = {1, 2, 3}) {
    group->await_calm(nodes.size());
    const std::string first = contents_of(*nodes.begin());
    for (const NodeNumber node : nodes) EXPECT_EQ(contents_of(node), first) << "node " << node;
  }

  // Values of 1,000 bytes under the keys [first, end), in batches of 100.
  static void fill(const client::Client& client, std::int64_t first, std::int64_t end) {
    client::Pipeline pipeline = client.pipeline({}, [](const auto& /*reply*/) {}).value();
    const std::string value(1000, 'v');
    for (client::PipelineBatch batch; first < end; batch.clear()) {
      while (first < end && batch.size() < 100) batch.add(client::Action::kInsert, first++, value);
      pipeline.send(batch).value();
    }
    pipeline.finish().value();
  }

  bool has_logged(NodeNumber node, const std::string& text) {
    return eventually([&] { return group->process(node).err().contains(text); });
  }

  std::optional<Group> group;
};

}  // namespace keyleaf::testing
