// The other nodes as this one knows them: where they are, when they were last heard, and what they
// last said of themselves. On the loop alone.
#pragma once

#include <map>
#include <optional>

#include "server/cluster/runtime/context.h"
#include "server/cluster/transport/messenger.h"
#include "server/cluster/transport/transport.h"

namespace keyleaf::server::cluster {

Members members_in(const peer::Status& status);

class Peers final : public Messenger {
 public:
  Peers(const NodeContext& context, Transport& transport)
      : context_(context), transport_(transport) {}

  // The nodes that are told this one's status: the members that it knows of, and those that are
  // named by nodes that have a leader.
  const Members& contacts() const { return contacts_; }
  void update_contacts(Members known);
  void set_cluster(std::uint64_t cluster) { cluster_ = cluster; }

  // Returns false if the message is from another cluster, and is to be ignored.
  bool note(const Endpoint& from, const peer::Message& message);
  void send(NodeId to, peer::Message message) override { send(endpoint(to), std::move(message)); }
  void send(const Endpoint& to, peer::Message message);
  bool has_room(NodeId to) const override { return transport_.has_room(endpoint(to)); }

  // Where it was last heard from, which a node that is behind may know better than its log.
  Endpoint endpoint(NodeId id) const;
  std::optional<Error> trouble(const Endpoint& with) const { return transport_.trouble(with); }
  // Heard within an election timeout.
  bool is_up(NodeId id) const;
  // Null unless it is that recent, or as many election timeouts old as given.
  const peer::Status* status(NodeId id, int election_timeouts = 1) const;
  // The cluster that it said it was in, or 0.
  std::uint64_t cluster_of(NodeId id) const;
  // Whether all of --peers have answered or failed to, or have had ample time.
  bool has_surveyed() const;

 private:
  struct Peer {
    std::string address;
    std::uint64_t cluster = 0;
    Time heard;
    std::optional<peer::Status> status;
    Time status_heard;
    std::uint64_t request_served = 0;
  };

  const NodeContext& context_;
  Transport& transport_;
  const Time started_ = context_.now();
  std::uint64_t cluster_ = 0;
  Members contacts_;
  std::map<NodeId, Peer> heard_;
};

}  // namespace keyleaf::server::cluster
