// Sees to it that a node becomes a member and stays fit to serve: it checks the directory, founds
// or joins the group, fetches copies, and tells the database when requests should fail.
#pragma once

#include <atomic>
#include <mutex>
#include <string>

#include "keyleaf/database.h"
#include "server/cluster/consensus.h"
#include "server/cluster/enrolment.h"

namespace keyleaf::server::cluster {

class Steward {
 public:
  struct Parts {
    const NodeOptions& options;
    const NodeEvents& events;
    Switchboard& switchboard;
    StateMachine& machine;
    Consensus& consensus;
  };

  explicit Steward(Parts parts) : parts_(parts) {}

  // Fails unless the directory is this node's, or may become so.
  Result<> claim(const Database& database);
  Result<> start();
  void stop() { errands_.stop(); }

  // Consensus's hooks.
  void tick(const View& view);
  void catch_up(LogPosition needed, NodeId leader, const std::string& address);

  bool is_copying() const { return copying_; }
  // Why the node takes no requests; empty if it does.
  std::string problem() const;

 private:
  void enrol(const std::stop_token& stop);
  // Whether the node now has a log.
  Result<bool> follow(const Enrolment& enrolment, const std::stop_token& stop);
  Result<> join(const Join& join, const std::stop_token& stop);
  Result<> copy_from(NodeId from, const std::string& address, const std::stop_token& stop);
  void remember_group(std::uint64_t group);
  Identity identity() const;
  void set_obstacle(const std::string& obstacle);
  Result<> judge(const View& view);
  void settle();

  const Parts parts_;
  std::atomic<bool> copying_ = false;
  std::atomic<bool> settled_ = false;
  std::atomic<bool> awaits_a_vote_ = false;
  const Clock::time_point started_ = Clock::now();
  Clock::time_point last_well_ = started_;  // On the loop.

  mutable std::mutex mutex_;
  std::string obstacle_;  // To having a log.
  std::string problem_;
  Errands errands_{2};
};

}  // namespace keyleaf::server::cluster
