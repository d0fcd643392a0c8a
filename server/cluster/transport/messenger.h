// What Raft needs of the network. On the loop alone.
#pragma once

#include "keyleaf/peer/messages.pb.h"
#include "server/cluster/members.h"

namespace keyleaf::server::cluster {

class Messenger {
 public:
  virtual ~Messenger() = default;

  // It never waits, and the message may be lost.
  virtual void send(NodeId to, peer::Message message) = 0;
  // Whether a large message would leave soon.
  virtual bool has_room(NodeId to) const = 0;
};

}  // namespace keyleaf::server::cluster
