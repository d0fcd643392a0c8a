#include "database/expiry/expiry.h"

#include <algorithm>
#include <iterator>

#include "database/expiry/deadline_tree.h"
#include "index/keys.h"
#include "keyleaf/limits.h"

namespace keyleaf::database {
namespace {

// How soon a tree that could not be read is tried again.
constexpr std::chrono::seconds kSurveyPause{1};

void add_leases(Expired& expired, const std::vector<LeaseId>& more) {
  if (more.empty()) return;
  auto all = std::make_shared<std::vector<LeaseId>>();
  const std::vector<LeaseId> none;
  std::ranges::set_union(expired.leases ? *expired.leases : none, more, std::back_inserter(*all));
  expired.leases = std::move(all);
}

void expire_by_time(DeadlineTree& tree, WallTime time, Deadlines& deadlines) {
  deadlines.expired.through = time;
  if (deadlines.next > time) return;
  tree.scan_from({std::exchange(deadlines.next, kNoDeadline)}, [&](const End& end, Key /*key*/) {
    if (end.deadline > time) {
      deadlines.next = end.deadline;
      return false;
    }
    ++deadlines.expired.keys;
    return true;
  });
}

// Each list skips ahead to the other's next lease, so the shorter one sets the cost.
void expire_by_lease(DeadlineTree& tree, const std::vector<LeaseId>& ended, Expired& expired) {
  std::vector<LeaseId> with_keys;
  for (auto lease = ended.begin(); lease != ended.end();) {
    const std::uint64_t before = expired.keys;
    auto next = ended.end();
    tree.scan_from({.lease = *lease}, [&](const End& end, Key /*key*/) {
      if (end.lease != *lease) {
        next = std::lower_bound(lease + 1, ended.end(), end.lease);
        return false;
      }
      ++expired.keys;
      return true;
    });
    if (expired.keys > before) with_keys.push_back(*lease);
    lease = next;
  }
  add_leases(expired, with_keys);
}

std::vector<LeaseId> leases_in(DeadlineTree& tree) {
  std::vector<LeaseId> leases;
  for (bool more = true; std::exchange(more, false);) {
    tree.scan_from({.lease = successor(leases.empty() ? LeaseId::kNone : leases.back())},
                   [&](const End& end, Key /*key*/) {
                     leases.push_back(end.lease);
                     more = successor(end.lease) != LeaseId::kNone;
                     return false;
                   });
  }
  return leases;
}

void install(OpenIndex& index, Deadlines deadlines) {
  index.deadlines = std::move(deadlines);
  index.publish();
  for (OpenIndex* secondary : index.secondaries) secondary->publish();
}

}  // namespace

WallTime Expiry::wall_time() const {
  return std::max(WallTime(), std::chrono::floor<WallTime::duration>(environment_.wall_time()));
}

bool Expiry::is_behind(const OpenIndex& index) const {
  if (!is_behind()) return false;
  const Outlook outlook = index.subject().outlook();
  return wall_time() >=
         std::min(outlook.next, outlook.may_have_leases ? leases_.next_deadline() : kNoDeadline);
}

WallTime Expiry::deadline_of(const End& end) const {
  if (end.lease == LeaseId::kNone) return end.deadline;
  const auto lease = leases_.find(end.lease);
  return lease ? lease->deadline : WallTime();
}

WallTime Expiry::time_by(Clock clock) const {
  return clock == Clock::kMayPresume && presumes_ ? std::max(now(), wall_time()) : now();
}

Expired Expiry::expired_by(Clock clock, const Deadlines& deadlines) const {
  Expired expired = deadlines.expired;
  if (clock == Clock::kLogged || !presumes_ || deadlines.keys() == 0) return expired;
  expired.through = time_by(clock);
  expired.is_presumed = true;
  if (deadlines.may_have_leases) add_leases(expired, leases_.due_by(expired.through));
  return expired;
}

bool Expiry::is_alive(LeaseId lease, Clock clock) const {
  const auto found = leases_.find(lease);
  return found && found->deadline > time_by(clock);
}

void Expiry::advance(WallTime time) {
  time = std::max(time, now());
  if (time >= next_.load()) move_to(time, leases_.due_by(time));
  now_ = time;
  if (presumes_) presumes_ = false;
}

void Expiry::set_back(WallTime time) {
  now_ = time;
  for (const IndexPointer& index : catalogue_.all()) survey(index);
}

// All indexes change at one moment, since a read of several must not see half of a lease's keys.
void Expiry::move_to(WallTime time, const std::vector<LeaseId>& ending) {
  std::vector<IndexPointer> changed;
  std::vector<Deadlines> futures;
  WallTime next = kNoDeadline;
  for (const IndexPointer& index : catalogue_.all()) {
    const Deadlines& present = index->deadlines;
    if (present.next > time && (!present.may_have_leases || ending.empty())) {
      next = std::min(next, present.next);
      continue;
    }
    changed.push_back(index);
    next = std::min(next, futures.emplace_back(look_at(*index, time, ending)).next);
  }

  const auto locks = lock_all<std::unique_lock<ReadWriteLock>>(changed);
  for (std::size_t i = 0; i < changed.size(); ++i) install(*changed[i], std::move(futures[i]));
  for (const LeaseId lease : ending) leases_.remove(lease);
  locks_.release_all(ending);
  if (!ending.empty()) note_lease_change();
  next_ = std::min(next, leases_.next_deadline());
}

Deadlines Expiry::look_at(OpenIndex& index, WallTime time, const std::vector<LeaseId>& ending) {
  Deadlines future = index.deadlines;
  if (future.expired.trouble) {
    return future.next > time ? future : look_afresh_at(index, time, ending);
  }
  const Result<> looked = capture([&] {
    DeadlineTree tree(pool_, index, future.tree);
    expire_by_time(tree, time, future);
    if (future.may_have_leases) expire_by_lease(tree, ending, future.expired);
  });
  return looked ? future : look_afresh_at(index, time, ending);
}

// Damage here must not fail the command that has moved the clock, which may be for another index.
Deadlines Expiry::look_afresh_at(OpenIndex& index, WallTime time,
                                 const std::vector<LeaseId>& ending) {
  Deadlines future{index.deadlines.tree};
  if (future.keys() == 0) return future;
  const Result<> looked = capture([&] {
    DeadlineTree tree(pool_, index, future.tree);
    future.next = WallTime();
    expire_by_time(tree, time, future);
    std::vector<LeaseId> leases = leases_in(tree);
    future.may_have_leases = !leases.empty();
    std::erase_if(leases, [&](LeaseId lease) {
      return leases_.find(lease) && !std::ranges::binary_search(ending, lease);
    });
    expire_by_lease(tree, leases, future.expired);
  });
  if (looked) return future;
  const Error trouble{
      looked.error().code,
      fmt::format("cannot tell which keys of index {} have expired (run `repair`): {}",
                  index::quote(index.definition.name), looked.error().message)};
  return {future.tree, {.through = time, .trouble = trouble}, time + kSurveyPause};
}

Deadlines Expiry::surveyed(OpenIndex& index) {
  Deadlines deadlines = look_afresh_at(index, now(), {});
  next_ = std::min(next_.load(), deadlines.next);
  return deadlines;
}

void Expiry::survey(const IndexPointer& index) {
  Deadlines deadlines = surveyed(*index);
  const std::unique_lock lock(index->lock());
  install(*index, std::move(deadlines));
}

void Expiry::note_new_end(const End& end) {
  if (end.deadline < next_.load()) next_ = end.deadline;
  ++deadlines_set_;
}

// A revision is given out once, and is the same on every replica, so it serves as id and token.
LeaseReply Expiry::change(const LeaseRequest& request, Revision revision) {
  LeaseAnswer answer{revision, request.lease, request.ttl};
  if (request.action == LeaseAction::kGrant) {
    if (leases_.size() >= limits::kMaxLeases) return {LeaseOutcome::kTooManyLeases};
    answer.lease = LeaseId{number(revision)};
  } else if (const auto lease = leases_.find(request.lease)) {
    answer.ttl = lease->ttl;
  } else {
    return {LeaseOutcome::kNoLease};
  }

  switch (request.action) {
    case LeaseAction::kGrant:
    case LeaseAction::kRenew:
      leases_.set(answer.lease, {answer.ttl, now() + answer.ttl});
      next_ = std::min(next_.load(), now() + answer.ttl);
      break;
    case LeaseAction::kRevoke: move_to(now(), {answer.lease}); break;
    case LeaseAction::kLock: {
      const auto token = locks_.claim(request.lock, answer.lease, FencingToken{number(revision)});
      if (!token) return {LeaseOutcome::kTooManyClaims};
      answer.token = *token;
      answer.holds_lock = locks_.holder(request.lock, *token) == answer.lease;
      break;
    }
    case LeaseAction::kUnlock: locks_.release(request.lock, answer.lease); break;
  }
  note_lease_change();
  return {LeaseOutcome::kDone, answer};
}

void Expiry::note_lease_change() {
  constexpr std::size_t kFixedBytes = 24;  // Of a lease, or of a claim without its name.
  encoded_leases_.reset();
  max_encoded_bytes_ =
      kFixedBytes * leases_.size() + (kFixedBytes + limits::kMaxLockNameBytes) * locks_.claims();
}

std::shared_ptr<const std::string> Expiry::encode_leases() {
  const std::scoped_lock lock(encoding_);
  if (encoded_leases_) return encoded_leases_;
  auto bytes = std::make_shared<std::string>();
  if (leases_.size() > 0) {
    Encoder out(*bytes);
    leases_.encode(out);
    locks_.encode(out);
  }
  return encoded_leases_ = std::move(bytes);
}

void Expiry::restore(WallTime time, std::string_view leases) {
  now_ = time;
  if (leases.empty()) return;
  Decoder in(leases, "the table of leases");
  leases_.decode(in);
  locks_.decode(in);
  in.require(in.done());
  next_ = leases_.next_deadline();
  note_lease_change();
}

}  // namespace keyleaf::database
