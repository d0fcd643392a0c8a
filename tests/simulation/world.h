// Simulated machines, each with a disk and perhaps a running node: the real Member, log and engine.
// It restarts the nodes that halt, as systemd would, and watches for what must never happen.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/support/simulated_file_system.h"
#include "server/cluster/member/member.h"
#include "simulation/network.h"

namespace keyleaf::simulation {

using server::cluster::Member;
using server::cluster::Members;
using server::cluster::NodeRole;
using server::cluster::Rule;
using server::cluster::View;

// Thrown when a cluster breaks a promise.
struct Violation : std::runtime_error {
  using std::runtime_error::runtime_error;
};

enum class Crash : bool { kKill, kPowerCut };

class Process;

struct Machine {
  static constexpr Duration kMaxClockLead = kTimeout;

  // It strikes at that step of the disk's work, counted from now.
  struct Fuse {
    int steps;
    std::optional<Crash> crash;  // Otherwise the step fails.
  };

  // Null while the node is down, and the database also while that is being reopened.
  Member* member() const;
  Database* database() const;
  View view() const { return member() != nullptr ? member()->view() : View(); }
  void limit_disk(std::optional<std::size_t> bytes);
  bool has_logged(std::string_view text) const { return log.contains(text); }

  NodeId id;
  Members peers;
  bool join_only = false;
  Duration clock_lead{};  // Of its time of day.
  std::shared_ptr<testing::SimulatedFileSystem> disk =
      std::make_shared<testing::SimulatedFileSystem>();
  std::shared_ptr<Process> process;
  std::string log;

  std::optional<Fuse> fuse;
  std::optional<std::size_t> capacity;
  // Writes to the files of the first name find no room, and syncs of the second fail.
  std::string full_files;
  std::string failing_syncs;
  Duration copy_time{};  // That a copy takes to arrive, besides the disk's.
  Duration disk_latency = Duration(kTimeout) / 100;
  // Nothing runs before the first, and no lane but the loop before the second.
  Time frozen_until;
  Time stalled_until;
  // Its disk has been made to fail since it started, so it may halt.
  bool has_cause_to_halt = false;
  bool restarts = true;
  bool lost_power = false;  // And has not started since.
};

class World {
 public:
  struct Settings {
    std::uint64_t seed = 1;
    bool prints = false;
    std::uint64_t checkpoint_log_bytes = 16 * limits::kKiB;
    std::uint64_t snapshot_bytes = 64 * limits::kMiB;
    // For showing that the simulation would notice.
    Rule waived = Rule::kNone;
    std::function<bool(testing::Io, const std::string& file)> skips;
    // Otherwise replicas that differ are a Violation.
    bool allows_divergence = false;
  };

  static constexpr std::string_view kDirectory = "data";

  explicit World(Settings given);
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World();

  static std::string address_of(NodeId id);
  // Nodes 1 to `count`, with each other as their peers. They are not started.
  void add_founders(std::uint64_t count);
  // With the founders and itself as its peers.
  Machine& add_machine(NodeId id);
  Machine& operator[](NodeId id) { return machines.at(id); }

  // Unless it runs. If it refuses to, that counts as a halt.
  void start(Machine& machine);
  void start_all();
  void crash(Machine& machine, Crash how);
  void wipe(Machine& machine);

  // That of the latest term, if it runs.
  Machine* leader();
  // Whether the leader's members all run, have votes and are healthy.
  bool is_calm();
  std::string describe();

  // For code that runs within a node.
  void violate(const std::string& what);

  // For the Process.
  void note_halt(Machine& machine, const Error& error);
  void note_event(Machine& machine, std::string_view text);
  void note_message();
  void note_progress(const Machine& machine, const ReplicaProgress& progress);

  const Settings settings;
  Scheduler scheduler;
  Network network;
  std::map<NodeId, Machine> machines;
  // Hears whenever a node logs something.
  std::function<void(Machine&)> on_event;

 private:
  Members founders_;
  Time counting_since_;
  std::size_t messages_ = 0;
  std::map<LogPosition, std::uint64_t> histories_;
};

}  // namespace keyleaf::simulation
