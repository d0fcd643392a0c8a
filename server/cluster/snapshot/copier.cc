#include "server/cluster/snapshot/copier.h"

#include <utility>

namespace keyleaf::server::cluster {

// In turn, so that one bad source does not stop it.
NodeId Copier::choose_source(LogIndex at_least) const {
  NodeId first = NodeId::kNone;
  for (const auto& [id, address] : peers_.contacts()) {
    const peer::Status* const status = peers_.status(id);
    if (status == nullptr || !status->whole() || status->applied() < at_least) continue;
    if (id > source_) return id;
    if (first == NodeId::kNone) first = id;
  }
  return first;
}

void Copier::fetch(LogIndex at_least) {
  if (is_active() || (failed_at_ && !context_.has_waited(*failed_at_, 1))) return;
  const NodeId source = choose_source(at_least);
  if (source == NodeId::kNone) return;
  source_ = source;
  state_ = State::kFetching;
  if (failure_.empty()) {
    context_.tell(Severity::kInfo, "fetching a copy of the data from node {}", raw(source));
  }
  context_.offload(
      Lane::kCopy,
      [this, from = peers_.endpoint(source), at_least] { return receive(from, at_least); },
      [this](const Result<LogIndex>& received) { conclude(received); });
}

Result<LogIndex> Copier::receive(const Endpoint& from, LogIndex at_least) const {
  const DatabaseSlot::Lease held = slot_.lease();
  if (!held) return database_is_leaving();
  LogIndex index = 0;
  const auto store = [&](const Replica::Source& source) -> Result<> {
    const auto position = held->replica.receive_copy(source, Adopt::kAlways);
    if (!position) return std::unexpected(position.error());
    index = std::to_underlying(**position);
    return {};
  };
  const Result<> fetched = transport_.fetch_copy(from, at_least, held->leaving, store);
  if (!fetched) return std::unexpected(fetched.error());
  return index;
}

void Copier::conclude(const Result<LogIndex>& received) {
  if (received) {
    state_ = State::kReceived;
    failure_.clear();
    context_.tell(Severity::kInfo, "received a copy as of entry {}", *received);
    return context_.events.copy_received();
  }
  state_ = State::kIdle;
  failed_at_ = context_.now();
  const std::string& cause = received.error().message;
  if (std::exchange(failure_, cause) == cause) return;
  context_.tell(Severity::kWarning, "the copy from node {} failed, and will be tried again: {}",
                raw(source_), cause);
}

std::string Copier::describe() const {
  if (!failure_.empty()) return "it needs a copy of the data, and the last failed: " + failure_;
  return is_active() ? "it is fetching a copy of the data"
                     : "it needs a copy of the data, and waits for a node that is whole";
}

}  // namespace keyleaf::server::cluster
