// libraft's headers, and the few things that its structures show but its functions do not.
#pragma once

#include <uv.h>

extern "C" {
#include <raft.h>
#include <raft/uv.h>
}

#include <span>
#include <string_view>

#include "server/cluster/members.h"

namespace keyleaf::server::cluster {

using Raft = struct raft;

// Null if it has been trimmed, or is yet to come.
const raft_entry* entry_at(const Raft& raft, raft_index index);
// 0 if it is not known.
raft_term term_at(const Raft& raft, raft_index index);

inline std::span<const raft_server> servers_of(const Raft& raft) {
  return {raft.configuration.servers, raft.configuration.n};
}
// Null unless it is a member.
const raft_server* find_server(const Raft& raft, raft_id id);
// On the leader.
raft_progress& progress_of(const Raft& raft, const raft_server& server);
// Whether the leader has committed an entry of its own term, and so knows all that is committed.
bool leads_in_earnest(const Raft& raft);

// libraft wants its own memory, in multiples of eight bytes. The last byte counts the padding.
raft_buffer padded_copy(std::string_view bytes);
std::string_view unpadded(const raft_buffer& buffer);

// A configuration that frees itself.
struct Configuration : raft_configuration {
  Configuration() : raft_configuration() { ::raft_configuration_init(this); }
  // All with a vote.
  explicit Configuration(const Members& members);
  Configuration(const Configuration&) = delete;
  Configuration& operator=(const Configuration&) = delete;
  ~Configuration() { ::raft_configuration_close(this); }
};

// Replaces what `to` holds.
void copy_configuration(const raft_configuration& from, raft_configuration& to);

}  // namespace keyleaf::server::cluster
