// One node of a replicated cluster, as the daemon sees it. docs/replication.md is the guide.
//
//   member/       all that a node decides, joined from the rooms below. Start reading there
//   snapshot/     trimming the log, and copies of the pages
//   apply/        from the database to the log and back, and comparing the results
//   membership/   who is in, and how a node gets in
//   raft/         the adapter around libraft, and linearizable reads
//   directory/    opening, upgrading and regrouping a node's directory
//   wal/          the Raft log and the vote on disk
//   transport/    connections between nodes
//   runtime/      threads
//
// Each room uses only those below it.
#pragma once

#include <memory>
#include <stop_token>

#include "keyleaf/database.h"
#include "keyleaf/v1/cluster_service.pb.h"
#include "server/cluster/options.h"
#include "server/cluster/view.h"
#include "server/net/resolver.h"

namespace keyleaf::server::cluster {

// Fails, with the reason, if this build can only be a single server.
Result<> check_build_has_clusters();

class Node {
 public:
  // Binds its address, and changes nothing on disk. Clients come to `client_address`.
  static Result<std::unique_ptr<Node>> create(NodeOptions options, Options storage,
                                              const std::string& client_address, NodeEvents events,
                                              const GivesUp& gives_up);
  virtual ~Node() = default;

  // The first call checks the directory and starts the node.
  virtual Result<std::unique_ptr<Database>> open_database() = 0;
  // Before the database is closed, if it is to be opened again.
  virtual void detach() = 0;
  // Before stopping: ends long work, and hands the leadership over if it has it and can.
  virtual void step_down() = 0;
  // Leaves the cluster's work to the others, and detaches.
  virtual void stop() = 0;

  // The rest are safe from any thread.

  virtual View view() const = 0;
  // Why clients should go to another node, if they should.
  virtual Result<> health() const = 0;
  // Whether even stale reads must synchronise(), which then says why not.
  virtual bool distrusts_its_data() const = 0;
  // Calls `done` once the database holds every write that any node had answered before.
  virtual void synchronise(std::move_only_function<void(Result<>)> done, Deadline deadline) = 0;
  // Fails those that wait.
  virtual void abandon_readers() = 0;

  // These wait for other nodes.
  virtual v1::GetClusterStatusResponse status(const std::stop_token& stop) = 0;
  virtual Result<v1::CheckClusterResponse> check(const std::stop_token& stop) = 0;
  virtual Result<> add(std::uint64_t id, const std::string& address,
                       const std::stop_token& stop) = 0;
  virtual Result<> remove(std::uint64_t id, const std::stop_token& stop) = 0;
  // To any other if 0. Returns the new leader.
  virtual Result<NodeId> transfer(std::uint64_t id, const std::stop_token& stop) = 0;
};

}  // namespace keyleaf::server::cluster
