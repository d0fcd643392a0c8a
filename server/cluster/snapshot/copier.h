// Fetches a copy of the pages from any node that is whole. On the loop alone.
//
// The old pages stay in place until the copy is on disk, so an interruption only means starting
// again. The database must then be reopened.
#pragma once

#include <optional>
#include <string>

#include "server/cluster/apply/database_slot.h"
#include "server/cluster/membership/peers.h"
#include "server/cluster/wal/entry.h"

namespace keyleaf::server::cluster {

class Copier {
 public:
  Copier(const NodeContext& context, const DatabaseSlot& slot, const Peers& peers,
         Transport& transport)
      : context_(context), slot_(slot), peers_(peers), transport_(transport) {}

  // Begins one as of that entry or later, unless one is under way or no node has it yet.
  void fetch(LogIndex at_least);
  // Until the reopening.
  bool is_active() const { return state_ != State::kIdle; }
  bool has_received() const { return state_ == State::kReceived; }
  void note_reopened() { state_ = State::kIdle; }
  // For a sentence about the node, as in "it is fetching a copy of the data".
  std::string describe() const;

 private:
  enum class State : std::uint8_t { kIdle, kFetching, kReceived };

  NodeId choose_source(LogIndex at_least) const;
  Result<LogIndex> receive(const Endpoint& from, LogIndex at_least) const;
  void conclude(const Result<LogIndex>& received);

  const NodeContext& context_;
  const DatabaseSlot& slot_;
  const Peers& peers_;
  Transport& transport_;
  State state_ = State::kIdle;
  NodeId source_ = NodeId::kNone;  // The last that was tried.
  std::optional<Time> failed_at_;
  std::string failure_;
};

}  // namespace keyleaf::server::cluster
