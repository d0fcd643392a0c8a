// What replicas share besides their indexes. It is part of each checkpoint, and changes only under
// Journal::begin_group(), so it always matches the pages.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <string_view>

#include "database/catalogue/definition.h"
#include "database/replica/reply_memory.h"
#include "keyleaf/replica.h"

namespace keyleaf::database {

struct MemberSession {
  std::uint64_t nonce = 0;
  LogPosition opened = LogPosition::kNone;
  std::uint64_t last_parcel = 0;
  std::string announcement;
  // Sequences in which a batch has failed, each with that parcel's number. They are kept until no
  // parcel can come that was made before the member knew.
  std::map<std::uint64_t, std::uint64_t> broken;
  std::set<LoadId> loads;
};

struct ReplicaState {
  // Empty until an entry has been applied.
  std::string encode() const;
  void decode(std::string_view bytes);
  Roster roster() const;
  ReplicaProgress progress() const { return {applied, label, history}; }

  LogPosition applied = LogPosition::kNone;
  std::uint64_t group = 0;
  std::map<MemberId, MemberSession> sessions;
  ReplyMemory replies;
  // As in ReplicaProgress. Format 1 has neither.
  std::string label;
  std::uint64_t history = 0;
};

}  // namespace keyleaf::database
