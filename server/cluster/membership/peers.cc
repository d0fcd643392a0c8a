#include "server/cluster/membership/peers.h"

#include <algorithm>

#include "keyleaf/limits.h"

namespace keyleaf::server::cluster {
namespace {

// In election timeouts.
constexpr int kSurveyPatience = 5;
constexpr int kPeerMemory = 120;

}  // namespace

Members members_in(const peer::Status& status) {
  Members members;
  for (const peer::Node& node : status.members()) {
    if (members.size() < limits::kMaxGroupNodes) members[NodeId{node.id()}] = node.address();
  }
  return members;
}

void Peers::update_contacts(Members known) {
  contacts_ = std::move(known);
  for (const auto& [id, peer] : heard_) {
    const peer::Status* const told = status(id);
    if (told != nullptr && told->leader() != 0) contacts_.merge(members_in(*told));
  }
  contacts_.erase(context_.self());
  std::erase_if(
      heard_, [this](const auto& it) { return context_.has_waited(it.second.heard, kPeerMemory); });
}

bool Peers::note(const Endpoint& from, const peer::Message& message) {
  if (message.cluster() != 0 && cluster_ != 0 && message.cluster() != cluster_) return false;
  const bool is_stranger = !heard_.contains(from.id) && !contacts_.contains(from.id);
  if (is_stranger && heard_.size() >= limits::kMaxKnownNodes) return false;
  Peer& peer = heard_[from.id];
  peer.address = from.address;
  peer.cluster = message.cluster();
  peer.heard = context_.now();
  if (!message.has_status()) return true;
  // A late request to be admitted would cost a node its vote for nothing.
  const peer::Status& told = message.status();
  if (!told.has_log() && told.admission_request() == peer.request_served) return true;
  if (told.has_log()) peer.request_served = told.admission_request();
  peer.status = told;
  peer.status_heard = peer.heard;
  return true;
}

void Peers::send(const Endpoint& to, peer::Message message) {
  if (to.address.empty()) return;
  message.set_cluster(cluster_);
  transport_.send(to, std::move(message));
}

Endpoint Peers::endpoint(NodeId id) const {
  if (is_up(id)) return {id, heard_.at(id).address};
  const auto contact = contacts_.find(id);
  return {id, contact != contacts_.end() ? contact->second : ""};
}

bool Peers::is_up(NodeId id) const {
  const auto peer = heard_.find(id);
  return peer != heard_.end() && !context_.has_waited(peer->second.heard, 1);
}

const peer::Status* Peers::status(NodeId id, int election_timeouts) const {
  const auto peer = heard_.find(id);
  const bool is_recent = peer != heard_.end() && peer->second.status &&
                         !context_.has_waited(peer->second.status_heard, election_timeouts);
  return is_recent ? &*peer->second.status : nullptr;
}

std::uint64_t Peers::cluster_of(NodeId id) const {
  const auto peer = heard_.find(id);
  return peer != heard_.end() ? peer->second.cluster : 0;
}

bool Peers::has_surveyed() const {
  return context_.has_waited(started_, kSurveyPatience) ||
         std::ranges::all_of(context_.options.peers, [this](const auto& peer) {
           const Endpoint given{peer.first, peer.second};
           return given.id == context_.self() || trouble(given) ||
                  (status(given.id) != nullptr && endpoint(given.id) == given);
         });
}

}  // namespace keyleaf::server::cluster
