// The leader's changes to who is in the group, and to who leads it. On the loop alone.
//
// A node enters without a vote, and is given one when its log has caught up. One that has lost its
// log goes back to the start of that way, since it may have forgotten a vote or an entry.
#pragma once

#include <functional>

#include "keyleaf/peer/peer.pb.h"
#include "server/cluster/libraft.h"
#include "server/cluster/wire.h"

namespace keyleaf::server::cluster {

class Membership {
 public:
  // kUnavailable means that asking again, perhaps another leader, may help.
  using Done = std::move_only_function<void(Result<>)>;

  Membership(Raft& raft, Wire& wire) : raft_(raft), wire_(wire) {}

  void change(peer::Purpose purpose, const peer::Node& subject, Done done);
  // Takes the next step with the nodes that have no vote.
  void tend();

 private:
  // Each returns whether it has asked libraft for something, whose end will call done_.
  Result<bool> admit(const peer::Node& subject);
  Result<bool> add(const peer::Node& subject);
  Result<bool> remove(raft_id id);
  Result<bool> transfer(raft_id id);
  Result<bool> assign(raft_id id, int role);
  Result<bool> begun(int error) const;

  bool is_free() const;
  bool is_up(const raft_server& server) const;
  void conclude(Result<> outcome);
  static void on_change(raft_change* change, int status);

  Raft& raft_;
  Wire& wire_;
  raft_change change_{.data = this};
  struct raft_transfer transfer_{};
  Done done_;
};

}  // namespace keyleaf::server::cluster
