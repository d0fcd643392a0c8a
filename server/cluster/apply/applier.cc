#include "server/cluster/apply/applier.h"

#include <algorithm>
#include <utility>

#include "keyleaf/limits.h"

namespace keyleaf::server::cluster {
namespace {

// A run of entries is closed once it passes this.
constexpr std::uint64_t kRunBytes = 2 * limits::kMiB;
constexpr std::uint64_t kGatheredBytes = 64 * limits::kKiB;

Result<> freeze(DatabaseSlot::Attachment& attachment, LogIndex index) {
  Result<Snapshot> snapshot = attachment.database.snapshot();
  if (!snapshot) return std::unexpected(snapshot.error());
  const std::scoped_lock lock(attachment.mutex);
  attachment.to_digest.emplace(index, std::move(*snapshot));
  return {};
}

}  // namespace

struct Applier::Run {
  std::vector<EntryPointer> entries;
  SnapshotPoint point;  // Of the first.
  Term known_in;
};

struct Applier::Outcome {
  EntryPointer last;  // Null if none was applied.
  std::uint64_t history = 0;
  Result<bool> is_complete = true;
  LogIndex check = 0;
  Result<> frozen;  // For that check.
};

void Applier::resume(Opening opening, LogIndex applied, Term term) {
  opening_ = opening;
  applied_ = applied;
  applied_term_ = term;
  may_try_ = true;
  failure_.reset();
}

void Applier::advance(const RaftLog& log, LogIndex committed, bool is_awaited) {
  if (is_awaited || log.bytes_between(applied_, committed) >= kGatheredBytes) due_ = committed;
  const LogIndex next = applied_ + 1;
  const LogIndex round = (applied_ / Digests::kRoundIndex + 1) * Digests::kRoundIndex;
  const LogIndex through = std::min({committed, due_, log.stored(), round});
  if (is_busy_ || !may_try_ || failure_ || next > through) return;
  Run run{log.read(next, through, kRunBytes), log.point_at(next), log.term()};
  is_busy_ = true;
  context_.offload(
      Lane::kApply,
      [this, opening = opening_, run = std::move(run)]() mutable {
        return apply(slot_.lease(opening), run);
      },
      [this, opening = opening_](const Outcome& outcome) {
        is_busy_ = false;
        if (opening == opening_) conclude(outcome);
      });
}

Applier::Outcome Applier::apply(const DatabaseSlot::Lease& held, Run& run) {
  if (!held) return {.is_complete = false};
  Outcome outcome;
  SnapshotPoint& point = run.point;
  for (const EntryPointer& entry : run.entries) {
    point.index = entry->index;
    point.term = entry->term;
    if (entry->kind == EntryKind::kConfiguration) {
      point.configuration_index = entry->index;
      point.configuration = decode_configuration(entry->data);
    }
    outcome.is_complete = held->replica.apply(LogPosition{entry->index}, command_in(*entry),
                                              held->leaving, encode_label(point, run.known_in));
    if (!outcome.is_complete.value_or(false)) break;
    outcome.last = entry;
    if (entry->kind != EntryKind::kCheck) continue;
    outcome.check = entry->index;
    outcome.frozen = freeze(*held, entry->index);
  }
  outcome.history = held->replica.progress().history;
  return outcome;
}

void Applier::conclude(const Outcome& outcome) {
  if (outcome.last) {
    applied_ = outcome.last->index;
    applied_term_ = outcome.last->term;
    digests_.note_history(applied_, outcome.history);
  }
  if (outcome.check != 0) digests_.begin_check(opening_, outcome.check, outcome.frozen);
  if (!outcome.is_complete) {
    failure_ = outcome.is_complete.error();
  } else if (!*outcome.is_complete) {
    may_try_ = false;
  }
}

}  // namespace keyleaf::server::cluster
