#include "server/cluster/apply/proposals.h"

#include <utility>

#include "keyleaf/limits.h"

namespace keyleaf::server::cluster {

bool Proposals::collect(const Replica& replica) {
  const NodeId leader = raft_.leader();
  if (leader != leader_ || log_.term() != term_) replica.propose_again({});
  leader_ = leader;
  term_ = log_.term();
  if (leader == NodeId::kNone) return false;
  std::vector<std::string> entries = replica.take_proposals();
  for (std::string& entry : entries) {
    if (leader == context_.self()) {
      take(leader, std::move(entry));
      continue;
    }
    peer::Message message;
    message.set_proposal(std::move(entry));
    messenger_.send(leader, std::move(message));
  }
  return !entries.empty();
}

void Proposals::take(NodeId from, std::string entry) {
  const bool fits =
      entry.size() <= limits::kMaxEntryBytes && waiting_bytes_ <= limits::kMaxUnappliedBytes;
  if (!raft_.is_leader() || !log_.configuration().contains(from) || !fits) return;
  waiting_bytes_ += entry.size();
  waiting_.emplace_back(from, std::move(entry));
}

void Proposals::submit() {
  if (waiting_.empty() || (raft_.is_leader() && !raft_.takes_entries())) return;
  std::vector<Entry> entries;
  waiting_bytes_ = 0;
  for (auto& [from, data] : std::exchange(waiting_, {})) {
    entries.push_back({.kind = EntryKind::kCommand, .data = std::move(data)});
    if (raft_.is_leader()) raft_.hurry(from, log_.last() + entries.size());
  }
  if (raft_.is_leader()) raft_.submit(std::move(entries));
}

}  // namespace keyleaf::server::cluster
