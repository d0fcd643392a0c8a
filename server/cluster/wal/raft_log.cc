#include "server/cluster/wal/raft_log.h"

#include <algorithm>
#include <utility>

#include "keyleaf/limits.h"
#include "storage/fault.h"

namespace keyleaf::server::cluster {

RaftLog::RaftLog(const NodeContext& context, OpenWal opened)
    : context_(context),
      wal_(std::move(opened.wal)),
      outline_(std::move(opened.outline)),
      stored_(last()) {}

Term RaftLog::term_at(LogIndex index) const {
  if (index >= first() && index <= last()) return slot(index).term;
  return index == snapshot().index ? snapshot().term : Term::kNone;
}

std::uint64_t RaftLog::bytes_between(LogIndex after, LogIndex through) const {
  const auto end_of = [this](LogIndex index) {
    index = std::min(index, last());
    return index < first() ? outline_.start_bytes : slot(index).end_bytes;
  };
  return through > after ? end_of(through) - end_of(after) : 0;
}

std::vector<EntryPointer> RaftLog::read(LogIndex from, LogIndex through,
                                        std::uint64_t bytes) const {
  LogIndex end = from + 1;
  while (end <= through && bytes_between(from - 1, end - 1) < bytes) ++end;
  std::vector<WalPlace> places;
  for (; from < std::min(end, first_cached()); ++from) places.push_back(slot(from).place);
  auto entries = capture([&] { return Wal::read(context_.storage, outline_.log_id, places); });
  if (!entries) throw LogDamaged(entries.error());
  for (; from < end; ++from) entries->push_back(cache_[from - first_cached()]);
  return std::move(*entries);
}

LogIndex RaftLog::configuration_index_at(LogIndex index) const {
  const auto later = outline_.configurations.upper_bound(index);
  const LogIndex latest = later == outline_.configurations.begin() ? 0 : std::prev(later)->first;
  return latest > snapshot().index ? latest : snapshot().configuration_index;
}

const Configuration& RaftLog::configuration_at(LogIndex index) const {
  const LogIndex latest = configuration_index_at(index);
  return latest > snapshot().index ? outline_.configurations.at(latest) : snapshot().configuration;
}

SnapshotPoint RaftLog::point_at(LogIndex index) const {
  return {index, term_at(index), configuration_index_at(index), configuration_at(index)};
}

void RaftLog::add_record(WalRecord record) {
  unwritten_.push_back(std::move(record));
  ++records_made_;
}

void RaftLog::set_vote(Term term, NodeId vote) {
  if (term == outline_.state.term && vote == outline_.state.vote) return;
  outline_.state.term = term;
  outline_.state.vote = vote;
  add_record(outline_.state);
  vote_record_ = records_made_;
}

void RaftLog::append(Entry entry) {
  cache_.resize(entry.index - std::min(entry.index, first_cached()));
  stored_ = std::min(stored_, entry.index - 1);
  outline_.add(entry, {});
  add_record(cache_.emplace_back(std::make_shared<const Entry>(std::move(entry))));
}

void RaftLog::trim(const SnapshotPoint& point, LogIndex first_kept) {
  outline_.state.snapshot = point;
  outline_.configurations.erase(outline_.configurations.begin(),
                                outline_.configurations.upper_bound(point.index));
  for (; first() < first_kept; ++outline_.first) {
    if (first_cached() == first()) cache_.pop_front();
    outline_.start_bytes = outline_.slots.front().end_bytes;
    outline_.slots.pop_front();
  }
  add_record(outline_.state);
  release_is_due_ = true;
}

// Raising the term keeps out the leaders that might lack the entry.
void RaftLog::reset(const PagesLabel& label) {
  if (label.known_in > term()) set_vote(label.known_in, NodeId::kNone);
  outline_.reset({term(), vote(), label.point});
  cache_.clear();
  stored_ = last();
  add_record(LogReset{outline_.state});
  release_is_due_ = true;
}

void RaftLog::flush() {
  if (writing_since_ || (unwritten_.empty() && !seal_is_due_)) return;
  writing_since_ = context_.now();
  const auto records = std::make_shared<std::vector<WalRecord>>(std::exchange(unwritten_, {}));
  const bool seals = std::exchange(seal_is_due_, false);
  is_unsealed_ = !seals;
  // An entry without a place is in this write, and so is the state that makes the release safe.
  std::optional<std::uint64_t> oldest_needed;
  if (std::exchange(release_is_due_, false)) {
    oldest_needed = outline_.slots.empty() ? 0 : slot(first()).place.segment;
  }

  const auto write = [wal = wal_, records, seals, oldest_needed] {
    std::vector<WalPlace> places =
        records->empty() ? std::vector<WalPlace>() : wal->append(*records);
    if (oldest_needed) wal->release(*oldest_needed != 0 ? *oldest_needed : places.front().segment);
    if (seals) wal->seal();
    return places;
  };
  context_.offload(
      Lane::kLog, [write] { return capture(write); },
      [&context = context_, self = std::weak_ptr(self_), records](const auto& places) {
        if (!places) {
          return context.events.halt(
              {ErrorCode::kUnavailable, "cannot write the Raft log: " + places.error().message});
        }
        if (const auto log = self.lock()) (*log)->note_written(*records, *places);
      });
}

// An entry that has been replaced meanwhile is not the one in the cache, and so does not count.
void RaftLog::note_written(const std::vector<WalRecord>& records,
                           const std::vector<WalPlace>& places) {
  writing_since_.reset();
  records_stored_ += records.size();
  for (std::size_t i = 0; i < records.size(); ++i) {
    const auto* const entry = std::get_if<EntryPointer>(&records[i]);
    if (entry == nullptr || stored_ == last() || cache_[stored_ + 1 - first_cached()] != *entry) {
      continue;
    }
    outline_.slots[++stored_ - first()].place = places[i];
  }
  const std::uint64_t room = std::min<std::uint64_t>(limits::kMaxCachedEntryBytes,
                                                     context_.storage.checkpoint_log_bytes / 4);
  while (first_cached() <= stored_ && bytes_between(first_cached() - 1, last()) > room) {
    cache_.pop_front();
  }
}

}  // namespace keyleaf::server::cluster
