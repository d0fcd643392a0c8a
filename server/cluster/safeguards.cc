#include "server/cluster/safeguards.h"

#include <algorithm>
#include <utility>

namespace keyleaf::server::cluster {

void Safeguards::note_snapshot(const raft_snapshot& snapshot) {
  copy_configuration(snapshot.configuration, committed_);
  committed_index_ = snapshot.configuration_index;
}

// The change before it is committed, since there is one at a time. So are the founders, at 1.
void Safeguards::reopen_last_change() {
  const raft_index last = raft_.configuration_index;
  if (last <= std::max<raft_index>(raft_.last_applied, 1)) return;
  raft_.configuration_uncommitted_index = last;
  raft_.configuration_index = change_before(last).value_or(committed_index_);
}

int Safeguards::begin_term() {
  int error = 0;
  if (may_replicate()) {
    raft_.voted_for = raft_.id;
    error = raft_.io->set_term(raft_.io, ++raft_.current_term);
    if (error == 0) error = raft_.io->set_vote(raft_.io, raft_.id);
  }
  if (error != 0) return error;
  return ::raft_barrier(&raft_, new struct raft_barrier(),
                        [](struct raft_barrier* done, int) { delete done; });
}

bool Safeguards::may_replicate() const {
  return term_at(raft_, raft_.last_stored) == raft_.current_term;
}

bool Safeguards::review_outgoing(raft_message& message) const {
  // A follower answers whoever leads by the time that it has written, even if nobody does.
  if (message.server_id == 0) return false;
  if (message.type == RAFT_IO_APPEND_ENTRIES) return may_replicate();
  if (message.type != RAFT_IO_APPEND_ENTRIES_RESULT) return true;
  raft_append_entries_result& result = message.append_entries_result;
  if (result.rejected == 0 && term_at(raft_, result.last_log_index) != result.term) {
    result.last_log_index =
        std::min(result.last_log_index, std::max(raft_.commit_index, in_offered_snapshot_));
  }
  return true;
}

void Safeguards::review_incoming(const raft_message& message) {
  note_configuration();
  if (message.type == RAFT_IO_INSTALL_SNAPSHOT) {
    const raft_install_snapshot& offer = message.install_snapshot;
    if (term_at(raft_, offer.last_index) == offer.last_term)
      in_offered_snapshot_ = offer.last_index;
  }
  if (message.type != RAFT_IO_APPEND_ENTRIES || !overwrites_pending_change(message.append_entries))
    return;
  // libraft goes back to the change that it applied last, which after a restart may be too old.
  if (const auto before = change_before(raft_.configuration_uncommitted_index)) {
    raft_.configuration_index = *before;
    return;
  }
  copy_configuration(committed_, raft_.configuration);
  raft_.configuration_uncommitted_index = 0;
}

void Safeguards::note_configuration() {
  // While a snapshot is being installed the log is gone, but the members are still the old ones.
  if (raft_.last_applied < raft_.log.snapshot.last_index) return;
  if (is_change(raft_.configuration_uncommitted_index)) return;
  raft_.configuration_uncommitted_index = 0;
  if (std::exchange(committed_index_, raft_.configuration_index) == raft_.configuration_index)
    return;
  copy_configuration(raft_.configuration, committed_);
}

bool Safeguards::is_change(raft_index index) const {
  const raft_entry* const entry = entry_at(raft_, index);
  return entry != nullptr && entry->type == RAFT_CHANGE;
}

std::optional<raft_index> Safeguards::change_before(raft_index index) const {
  while (entry_at(raft_, --index) != nullptr) {
    if (is_change(index)) return index;
  }
  return std::nullopt;
}

bool Safeguards::overwrites_pending_change(const raft_append_entries& append) const {
  const raft_index change = raft_.configuration_uncommitted_index;
  if (change == 0 || append.term < raft_.current_term) return false;
  for (raft_index index = append.prev_log_index + 1;
       const raft_entry& entry : std::span(append.entries, append.n_entries)) {
    const raft_term own = index <= change ? term_at(raft_, index++) : 0;
    if (own != 0 && own != entry.term) return true;
  }
  return false;
}

}  // namespace keyleaf::server::cluster
