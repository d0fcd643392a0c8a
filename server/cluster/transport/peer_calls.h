// How connections between nodes begin: making calls, taking them, and refusing those of strangers
// and of versions that cannot be understood. calls.proto says what is said.
#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>

#include "keyleaf/peer/calls.pb.h"
#include "server/cluster/options.h"
#include "server/cluster/runtime/task_group.h"
#include "server/cluster/transport/link.h"
#include "server/cluster/transport/transport.h"
#include "server/net/listener.h"

namespace keyleaf::server::cluster {

// The versions of the protocol that this build speaks. A release that raises the newest keeps the
// one before, so that a cluster can be upgraded node by node.
inline constexpr std::uint32_t kOldestProtocol = 2;
inline constexpr std::uint32_t kNewestProtocol = 2;
// For each piece of a copy. The first may have to wait for a compaction.
inline constexpr std::chrono::seconds kCopyPatience{60};

// Fails unless the address is one that this node may talk to.
Result<> check_reach(const NodeOptions& options, const std::string& address);
peer::Request request_for(peer::Purpose purpose);
Result<> send_reply(Link& link, const peer::Request& request, Result<peer::Reply> outcome);

// Thread-safe. kFailedPrecondition means that the other end belongs elsewhere, and kUnavailable
// that trying again may help.
class PeerCalls {
 public:
  struct Host {
    std::size_t page_bytes = 0;
    std::function<std::uint64_t()> cluster;
    // Runs on a thread of its own, and must reply.
    std::function<void(const peer::Request&, Link, const std::stop_token&)> answer;
  };

  struct Answered {
    peer::Reply reply;
    Link link;
  };

  PeerCalls(const NodeOptions& options, Listener listener);

  // No call is taken before, and those that are made wait.
  void start(Host host);
  // Takes no more calls, and ends those in progress.
  void stop();

  Result<Answered> call(const Endpoint& to, peer::Request request, const std::stop_token& stop);
  // Asks all the others for their reports at once.
  std::map<NodeId, Result<peer::Report>> survey(const Members& members,
                                                const std::stop_token& stop);
  // Why that node did not take the last call for messages or a report, if it did not.
  std::optional<Error> trouble(const Endpoint& with) const;

 private:
  Result<Answered> converse(const std::string& address, const peer::Request& request,
                            const std::stop_token& stop) const;
  void answer(Socket socket, const std::stop_token& stop) const;
  Result<> screen(const peer::Request& request) const;
  // Logs a change in whether a node can be reached.
  void note(const Endpoint& with, const Result<>& outcome);

  const NodeOptions& options_;
  Host host_;
  std::atomic<bool> is_started_ = false;
  mutable std::mutex mutex_;
  std::map<Endpoint, Error> troubles_;
  TaskGroup callers_;
  Listener listener_;
};

}  // namespace keyleaf::server::cluster
