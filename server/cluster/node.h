// One node of a replicated group. Start reading here; docs/cluster.md has the guarantees.
//
//   Database -> proposals -> Consensus, or the leader's -> libraft -> StateMachine -> Database
//
//   consensus, wire, safeguards, trimmer, membership   libraft, and what is fitted around it
//   switchboard, link, raft_transport                  connections between nodes
//   identity, enrolment, copying                       becoming a member, and catching up
#pragma once

#include <memory>
#include <stop_token>

#include "keyleaf/database.h"
#include "keyleaf/v1/cluster_service.pb.h"
#include "server/cluster/options.h"
#include "server/cluster/view.h"

namespace keyleaf::server::cluster {

// Fails if the directory belongs to a node, and so must not be served alone.
Result<> check_not_in_a_group(const std::filesystem::path& directory);

class Node {
 public:
  // Binds its address, and changes nothing on disk.
  static Result<std::unique_ptr<Node>> create(NodeOptions options, NodeEvents events);
  ~Node();

  // For opening its database, whose clients come to that address.
  ReplicaOptions replica_options(const std::string& client_address);
  // The first call checks the directory and starts the node.
  Result<> attach(Database& database);
  void detach();
  // Before stopping: ends long work, and hands the leadership over if it has it and can.
  void step_down();
  // Leaves the group's work to the others, and detaches.
  void stop();

  // The rest are safe from any thread. All but the first wait for other nodes.
  View view() const;
  v1::GetClusterStatusResponse status(const std::stop_token& stop);
  Result<> add(std::uint64_t id, const std::string& address, const std::stop_token& stop);
  Result<> remove(std::uint64_t id, const std::stop_token& stop);
  // To any other if 0. Returns the new leader.
  Result<NodeId> transfer(std::uint64_t id, const std::stop_token& stop);

 private:
  class Impl;
  explicit Node(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

}  // namespace keyleaf::server::cluster
