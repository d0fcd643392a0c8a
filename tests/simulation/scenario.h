// A fixture for staging one fault in a simulated cluster.
#pragma once

#include <gmock/gmock.h>

#include <optional>

#include "server/cluster/directory/regroup.h"
#include "simulation/clients.h"
#include "simulation/run.h"

namespace keyleaf::simulation {

using server::cluster::Change;
using ::testing::HasSubstr;

inline constexpr NodeId kOne{1};
inline constexpr NodeId kTwo{2};
inline constexpr NodeId kThree{3};

class Scenario : public ::testing::Test {
 protected:
  void TearDown() override {
    if (!HasFailure() || !world) return;
    for (const auto& [id, machine] : world->machines) {
      ADD_FAILURE() << "node " << server::cluster::raw(id) << ":\n" << machine.log;
    }
  }

  // No node starts again unless the test says so.
  void set_up(std::uint64_t nodes, World::Settings settings = {}) {
    clients.reset();
    clients.emplace(world.emplace(std::move(settings)));
    world->add_founders(nodes);
    for (auto& [id, machine] : world->machines) machine.restarts = false;
  }

  // Node 1 leads.
  void found(std::uint64_t nodes, World::Settings settings = {}) {
    set_up(nodes, std::move(settings));
    world->start_all();
    await_agreement(*world);
    ask(world->leader()->id, {Change::Kind::kTransfer, {kOne}});
    ASSERT_TRUE(soon([this] { return world->is_calm() && world->leader()->id == kOne; }));
  }

  Machine& node(NodeId id) { return (*world)[id]; }
  void ask(NodeId leader, const Change& change) {
    node(leader).member()->change(change, [](const auto& /*outcome*/) {});
  }
  void start(NodeId id) { world->start(node(id)); }
  void kill(NodeId id) { world->crash(node(id), Crash::kKill); }
  bool soon(const std::function<bool()>& holds) { return world->scheduler.run_until(holds); }
  void wait(int timeouts) { world->scheduler.run_for(timeouts * kTimeout); }

  static std::string value_of(std::int64_t key, std::size_t bytes = 0) {
    return "value-" + std::to_string(key) + "." + std::string(bytes, 'v');
  }

  bool insert(NodeId at, std::int64_t key, std::size_t bytes = 0) {
    return clients->call(at, key, {client::Action::kInsert, value_of(key, bytes)}).has_value();
  }

  void insert_each(NodeId at, std::int64_t first, std::int64_t end, std::size_t bytes = 0) {
    for (; first < end; ++first) ASSERT_TRUE(insert(at, first, bytes));
  }

  // The name of the last file that holds the text.
  std::string file_holding(NodeId id, const std::string& text) {
    std::string found;
    for (const auto& [name, contents] : node(id).disk->files()) {
      if (contents.contains(text)) found = name;
    }
    if (found.empty()) throw std::logic_error("no file holds " + text);
    return found;
  }

  // In every place where it is stored in that file.
  void flip_bit_of(NodeId id, const std::string& name, const std::string& text) {
    std::string contents = node(id).disk->files().at(name);
    for (auto at = contents.find(text); at != std::string::npos; at = contents.find(text)) {
      contents[at] ^= 1;
    }
    node(id).disk->put(name, contents);
  }

  // Returns its warnings.
  std::string regroup(NodeId id) {
    std::string warnings;
    server::cluster::regroup_alone(
        {.directory = World::kDirectory,
         .cache_bytes = limits::kMiB,
         .on_event = [&](Severity /*severity*/, std::string_view text) { warnings += text; },
         .file_system = node(id).disk})
        .value();
    return warnings;
  }

  // All nodes come to serve again, alike, and with every answered write.
  void expect_whole() {
    await_agreement(*world);
    for (const auto& [id, address] : world->leader()->view().members) clients->verify_at(id);
  }

  std::optional<World> world;
  std::optional<Clients> clients;
};

}  // namespace keyleaf::simulation
