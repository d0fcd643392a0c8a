// The calls between this node and the others: making them, taking them, and refusing those of
// strangers. peer.proto says what is said.
#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <stop_token>
#include <string>

#include "keyleaf/peer/peer.pb.h"
#include "server/cluster/errands.h"
#include "server/cluster/link.h"
#include "server/cluster/options.h"
#include "server/net/listener.h"

namespace keyleaf::server::cluster {

peer::Request request_for(peer::Purpose purpose);
peer::Node encode(NodeId id, const std::string& address);
Members members_in(const peer::Report& report);
// Sends the reply to a call.
Result<> reply(Link& link, const Result<peer::Report>& outcome);

// Thread-safe. kFailedPrecondition means that the other end belongs elsewhere, and kUnavailable
// that trying again may help.
class Switchboard {
 public:
  // Runs on a thread of its own, and must reply.
  using Handler = std::function<void(const peer::Request&, Link&, const std::stop_token&)>;

  struct Answered {
    peer::Report report;
    Link link;
  };

  Switchboard(const NodeOptions& options, Listener listener);

  void start(std::size_t page_bytes, Handler handler);
  // Takes no more calls, and ends those in progress.
  void stop();

  std::uint64_t group() const { return group_; }
  void set_group(std::uint64_t group) { group_ = group; }

  // Fails unless the address is one that this node may talk to.
  Result<> check_reach(const std::string& address) const;
  Result<Answered> call(NodeId to, const std::string& address, peer::Request request,
                        const std::stop_token& stop);
  // Asks all the others at once.
  std::map<NodeId, Result<peer::Report>> survey(const Members& members,
                                                const std::stop_token& stop);

 private:
  Result<Answered> converse(const std::string& address, const peer::Request& request,
                            const std::stop_token& stop) const;
  void answer(Socket socket, const std::stop_token& stop) const;
  Result<> screen(const peer::Request& request) const;
  // Logs a change in whether a node can be reached.
  void note(NodeId id, const std::string& trouble);

  const NodeOptions& options_;
  std::atomic<std::uint64_t> group_ = 0;
  std::size_t page_bytes_ = 0;
  Handler handler_;
  std::mutex mutex_;
  std::map<NodeId, std::string> troubles_;
  Errands callers_;
  Listener listener_;
};

}  // namespace keyleaf::server::cluster
