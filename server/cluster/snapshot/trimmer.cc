#include "server/cluster/snapshot/trimmer.h"

#include <algorithm>
#include <ranges>
#include <utility>

namespace keyleaf::server::cluster {
namespace {

// As multiples of --checkpoint-log-size: what may be applied during a checkpoint, and what is kept
// at most for a node that is catching up. A share of it is kept in any case.
constexpr std::uint64_t kTrimOverrun = 5;
constexpr std::uint64_t kMostKept = 8;
constexpr std::uint64_t kKeptShare = 4;
// In election timeouts: how long a node that is receiving a copy may be silent.
constexpr int kCopierSilence = 120;

// The first entry from which those through `last` count for no more than that.
LogIndex first_within(const RaftLog& log, LogIndex last, std::uint64_t bytes) {
  const auto candidates = std::views::iota(log.first(), last + 2);
  return *std::ranges::partition_point(
      candidates, [&](LogIndex first) { return log.bytes_between(first - 1, last) > bytes; });
}

}  // namespace

bool Trimmer::is_overrun(const RaftLog& log) const {
  return grown_bytes(log) / kTrimOverrun >= context_.storage.checkpoint_log_bytes;
}

void Trimmer::advance(const RaftLog& log, Adapter& raft) {
  if (secured_) {
    const auto [opening, index] = *std::exchange(secured_, std::nullopt);
    if (opening == applier_.opening() && index > log.snapshot().index) {
      raft.trim(log.point_at(index), choose_first_kept(log, index));
    }
  }
  if (is_busy_ || !may_try_ || grown_bytes(log) < context_.storage.checkpoint_log_bytes) return;
  is_busy_ = true;
  const std::pair target(applier_.opening(), applier_.applied());
  context_.offload(
      Lane::kCheckpoint,
      [this, target] {
        const DatabaseSlot::Lease held = slot_.lease(target.first);
        return held ? held->replica.checkpoint() : database_is_leaving();
      },
      // One that fails has told the daemon's log why, and the disk may yet get room.
      [this, target](const Result<>& taken) {
        is_busy_ = false;
        may_try_ = taken.has_value();
        if (taken) secured_ = target;
      });
}

LogIndex Trimmer::choose_first_kept(const RaftLog& log, LogIndex secured) const {
  const std::uint64_t size = context_.storage.checkpoint_log_bytes;
  const LogIndex furthest = first_within(log, secured, size * kMostKept);
  LogIndex first = first_within(log, secured, size / kKeptShare);
  for (const auto& [id, seat] : log.configuration()) {
    const peer::Status* const status = peers_.status(id, kCopierSilence);
    if (status == nullptr || (!status->copying() && !peers_.is_up(id))) continue;
    const bool needs_all = status->copying() || status->last_index() < log.first();
    first = std::min(first, needs_all ? furthest : std::max(furthest, status->last_index()));
    if (status->copying() && furthest > log.first()) {
      context_.tell(Severity::kWarning,
                    "the log outgrows {} times --checkpoint-log-size while node {} receives a "
                    "copy, which may then have to begin again (raise --checkpoint-log-size)",
                    kMostKept, raw(id));
    }
  }
  return first;
}

}  // namespace keyleaf::server::cluster
