#include "server/cluster/apply/digests.h"

#include <algorithm>

namespace keyleaf::server::cluster {
namespace {

// That node's digest of the same thing at the same entry.
std::optional<std::uint64_t> counterpart(const Peers& peers, NodeId id, const peer::Digest& own) {
  const peer::Status* const status = peers.status(id);
  if (status == nullptr) return std::nullopt;
  const auto found = std::ranges::find_if(status->digests(), [&](const peer::Digest& other) {
    return other.subject() == own.subject() && other.index() == own.index();
  });
  return found != status->digests().end() ? std::optional(found->value()) : std::nullopt;
}

bool is_outvoted(const Configuration& configuration, const Peers& peers, const peer::Digest& own) {
  return std::ranges::any_of(configuration, [&](const auto& seat) {
    const std::optional<std::uint64_t> rival = counterpart(peers, seat.first, own);
    return rival && *rival != own.value() && holds_for_majority(configuration, [&](NodeId id) {
             return counterpart(peers, id, own) == rival;
           });
  });
}

Result<ContentDigest> take_digest(const DatabaseSlot::Lease& held, LogIndex index) {
  if (!held) return database_is_leaving();
  std::unique_lock lock(held->mutex);
  if (!held->to_digest || held->to_digest->first != index) {
    return std::unexpected(Error{ErrorCode::kAborted, "a later check has begun"});
  }
  const Snapshot snapshot = std::exchange(held->to_digest, std::nullopt)->second;
  lock.unlock();
  return snapshot.digest(held->leaving);
}

}  // namespace

void Digests::set(Which which, LogIndex index, std::uint64_t value) {
  peer::Digest& digest = own_.at(which).emplace();
  digest.set_subject(which == kRecords ? peer::Digest::SUBJECT_RECORDS
                                       : peer::Digest::SUBJECT_HISTORY);
  digest.set_index(index);
  digest.set_value(value);
}

void Digests::note_history(LogIndex index, std::uint64_t history) {
  set(kLatest, index, history);
  if (index % kRoundIndex == 0) set(kRound, index, history);
}

void Digests::begin_check(Opening opening, LogIndex index, const Result<>& frozen) {
  check_ = {index};
  if (!frozen) {
    check_.outcome = std::unexpected(frozen.error());
    return;
  }
  context_.offload(
      Lane::kDigest, [this, opening, index] { return take_digest(slot_.lease(opening), index); },
      [this, opening, index](const Result<ContentDigest>& digest) {
        if (check_.index != index) return;
        check_.outcome = digest;
        if (digest && slot_.lease(opening)) set(kRecords, index, digest->value);
      });
}

void Digests::forget() { own_.fill(std::nullopt); }

void Digests::describe(peer::Status& status) const {
  for (const std::optional<peer::Digest>& digest : own_) {
    if (digest) *status.add_digests() = *digest;
  }
}

Result<> Digests::compare(const Configuration& configuration, const Peers& peers) const {
  for (const std::optional<peer::Digest>& own : own_) {
    if (!own || !is_outvoted(configuration, peers, *own)) continue;
    return std::unexpected(
        Error{ErrorCode::kDataLoss,
              fmt::format("its {} from the majority's at entry {}",
                          own->subject() == peer::Digest::SUBJECT_RECORDS ? "records differ"
                                                                          : "history differs",
                          own->index())});
  }
  return {};
}

}  // namespace keyleaf::server::cluster
