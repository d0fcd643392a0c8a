#include "server/cluster/raft/validation.h"

#include "keyleaf/limits.h"
#include "server/cluster/wal/records.h"
#include "storage/fault.h"
#include "storage/ids.h"

namespace keyleaf::server::cluster {
namespace {

bool is_term(std::uint64_t term) { return term != 0 && term <= kMostSentNumber; }

// Terms never fall along a log, nor pass that of its leader.
bool is_in_order(const peer::Append& append) {
  const bool starts_log = append.previous_index() == 0;
  if (!is_term(append.term()) || append.previous_index() > kMostSentNumber ||
      starts_log != (append.previous_term() == 0) ||
      (append.overtakes() && !append.entries().empty())) {
    return false;
  }
  std::uint64_t term = append.previous_term();
  for (const peer::Entry& entry : append.entries()) {
    if (entry.term() == 0 || entry.term() < term) return false;
    term = entry.term();
  }
  return term <= append.term();
}

}  // namespace

bool is_well_formed(const peer::Message& message) {
  switch (message.body_case()) {
    case peer::Message::kAppend: return is_in_order(message.append());
    case peer::Message::kAppendResult: return is_term(message.append_result().term());
    case peer::Message::kVoteRequest: return is_term(message.vote_request().term());
    case peer::Message::kVoteResult: return is_term(message.vote_result().term());
    case peer::Message::kLogTrimmed: return is_term(message.log_trimmed().term());
    case peer::Message::kTimeoutNow: return is_term(message.timeout_now().term());
    default: return true;
  }
}

bool is_understood(const peer::Entry& entry) {
  if (entry.kind() == number(EntryKind::kConfiguration) &&
      !capture([&] { decode_configuration(entry.data()); })) {
    return false;
  }
  return entry.kind() <= number(EntryKind::kCheck) && entry.data().size() <= limits::kMaxEntryBytes;
}

}  // namespace keyleaf::server::cluster
