// Applies the shared log to a replica: the counterpart of the Committer.
//
// 1. Commands are logged before they are validated, so every replica comes to the same refusals.
// 2. An entry is applied whole under Journal::begin_group(), so no checkpoint holds half of one.
// 3. A valid command cannot be taken back. If the storage fails under it, this replica has failed.
#pragma once

#include <atomic>
#include <mutex>
#include <stop_token>
#include <string_view>
#include <vector>

#include "database/apply/command_codec.h"
#include "database/maintenance/compactor.h"
#include "database/replica/entry.h"
#include "database/replica/proposer.h"
#include "database/replica/replica_state.h"

namespace keyleaf::database {

// The parts of a database that a replica works with.
struct ReplicaParts {
  Store& store;
  ReplicaState& state;
  Applier& applier;
  Journal& journal;
  Compactor& compactor;
};

class EntryApplier {
 public:
  EntryApplier(ReplicaParts parts, Proposer& proposer);

  const ReplicaParts& parts() const { return parts_; }

  // As in Replica.
  bool apply(LogPosition position, std::string_view bytes, const std::stop_token& stop,
             std::string_view label);
  LogPosition applied() const { return applied_; }
  ReplicaProgress progress() const;
  Roster roster() const;

  // Under Journal::begin_group(): nothing more is applied, since a copy is to take over.
  void supersede() { superseded_ = true; }
  bool is_superseded() const { return superseded_; }

 private:
  // What an entry leaves to be done once the lock is released.
  struct Aftermath {
    std::vector<Reply> replies;
    std::vector<std::pair<std::size_t, std::string_view>> compactions;  // A reply's, an index.
    bool took_effect = false;
    bool changed_own_session = false;
  };

  void take(const SharedEntry& entry, LogPosition position, Aftermath& after);
  void conclude(const SharedEntry& entry, LogPosition position, Aftermath& after,
                const std::stop_token& stop);
  void open(MemberId member, const Opening& opening, LogPosition position, Aftermath& after);
  void unpack(MemberId member, const Parcel& parcel, Aftermath& after);
  Reply answer(MemberId member, MemberSession& session, const Item& item);
  Reply execute(MemberSession& session, Command command, bool wants_values);
  void end_session(MemberId member, Aftermath& after);
  void publish_roster();

  const ReplicaParts parts_;
  Proposer& proposer_;
  ReplicaState& state_;
  CommandDecoder decoder_;
  std::optional<WallTime> time_;  // Of the parcel that is being unpacked.
  std::atomic<bool> superseded_ = false;
  std::atomic<LogPosition> applied_;
  mutable std::mutex published_mutex_;
  ReplicaProgress progress_;
  Roster roster_;
};

}  // namespace keyleaf::database
