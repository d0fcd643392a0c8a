#include "database/maintenance/sweeper.h"

#include <shared_mutex>

#include "database/expiry/live_session.h"

namespace keyleaf::database {
namespace {

constexpr std::chrono::milliseconds kSweepPeriod{50};
// It rests after so long, to leave the writer and a processor to other calls most of the time.
constexpr std::chrono::milliseconds kSweepTime{10};
// Readers wait while a step is applied, so it is about as long as a few of their calls.
constexpr std::size_t kStepKeys = 64;
constexpr std::size_t kMaxStepKeys = 4096;
constexpr std::chrono::seconds kPauseAfterFailure{5};
// Machines' clocks differ by less than this.
constexpr std::chrono::seconds kMaxLead{1};

}  // namespace

Sweeper::Sweeper(Store& store, WritePath& writes) : store_(store), writes_(writes) {
  const std::scoped_lock lock(task_mutex_);
  task_ = store.options.environment->every(kSweepPeriod, [this] { work(); });
}

void Sweeper::close() {
  is_closing_ = true;
  std::unique_lock lock(task_mutex_);
  const std::unique_ptr<PeriodicTask> task = std::move(task_);
  lock.unlock();
}

void Sweeper::work() {
  Environment& environment = *store_.options.environment;
  const Deadline rest_at = environment.now() + kSweepTime;
  while (is_active_ && !is_closing_ && !is_waiting_) {
    if (owed_keys_ == 0 && environment.now() >= rest_at) return;
    std::optional<Command> command = next_command();
    if (!command) return;
    if (writes_.may_wait_here()) {
      const Result<Revision> done = writes_.run(std::move(*command), {});
      if (!conclude(done ? Result<>() : std::unexpected(done.error()))) return;
      continue;
    }
    is_waiting_ = true;
    return writes_.submit({std::move(*command), [this](const Result<>& result) {
                             const bool goes_on = conclude(result);
                             is_waiting_ = false;
                             const std::scoped_lock lock(task_mutex_);
                             if (goes_on && task_) task_->run_soon();
                           }});
  }
}

// It owes two keys for each that is given a lifetime, and does not rest in debt. So no load outruns
// it.
void Sweeper::begin_round() {
  const std::uint64_t before = std::exchange(deadlines_seen_, store_.expiry.deadlines_set());
  owed_keys_ += 2 * (deadlines_seen_ - before);
  if (!failing_.empty() && store_.options.environment->now() >= next_try_) failing_.clear();
  for (IndexPointer& index : store_.catalogue.all()) {
    if (index->outlook().expired_keys == 0 || failing_.contains(index->definition.name)) continue;
    round_.push_back(std::move(index));
  }
  if (round_.empty()) owed_keys_ = 0;
}

std::optional<Command> Sweeper::next_command() {
  if (round_.empty()) begin_round();
  const std::size_t step = std::clamp<std::uint64_t>(owed_keys_, kStepKeys, kMaxStepKeys);
  for (keys_.clear(); !round_.empty() && keys_.size() == 0; round_.pop_front()) {
    if (capture([&] { gather(round_.front(), step, keys_); })) continue;
    put_off(round_.front()->definition.name);
    keys_.clear();
  }
  owed_keys_ -= std::min<std::uint64_t>(owed_keys_, keys_.size());
  if (keys_.size() > 0 || store_.expiry.is_behind()) return Sweep{&keys_};
  return correct_clock();
}

void Sweeper::gather(const IndexPointer& index, std::size_t count, Batch& keys) const {
  keys.use_index(index->definition.name);
  const auto add = [&](Key key) {
    keys.add({Action::kDelete, key});
    return keys.size() < count;
  };
  const std::shared_lock lock(index->lock());
  if (index->contents.unreadable) throw Fault(*index->contents.unreadable);
  const Expired& expired = index->deadlines.expired;
  if (expired.keys == 0) return;
  DeadlineTree tree(store_.pool, *index, index->deadlines.tree);
  tree.scan_from({WallTime()}, [&](const End& end, Key key) {
    return end.deadline <= expired.through && add(key);
  });
  if (!expired.leases) return;
  for (auto lease = expired.leases->rbegin();
       lease != expired.leases->rend() && keys.size() < count; ++lease) {
    tree.scan_keys_of(*lease, add);
  }
}

// A clock that was once far ahead would otherwise keep every new key alive for as long.
std::optional<Command> Sweeper::correct_clock() const {
  const SetClockBack correction{store_.expiry.now(), store_.expiry.wall_time()};
  if (correction.from <= correction.to + kMaxLead) return std::nullopt;
  for (const IndexPointer& index : store_.catalogue.all()) {
    const Outlook outlook = index->outlook();
    if (outlook.expired_keys > 0 || outlook.is_troubled) return std::nullopt;
  }
  return correction;
}

bool Sweeper::conclude(const Result<>& result) {
  if (result) return true;
  if (keys_.size() == 0) {
    if (!store_.options.replica && !Backlog::is_refusal(result.error())) {
      store_.expiry.presume_time();
    }
    return false;
  }
  // An election is soon over, and is no fault of the index.
  if (store_.options.replica && result.error().code == ErrorCode::kUnavailable) return false;
  put_off(keys_.sections().front().index);
  return true;
}

void Sweeper::put_off(const std::string& index) {
  if (failing_.empty()) next_try_ = store_.options.environment->now() + kPauseAfterFailure;
  failing_.insert(index);
}

void Sweeper::empty(std::string_view name) {
  const IndexPointer index = store_.catalogue.find(name);
  if (!index) return;
  if (store_.expiry.is_behind(*index)) unwrap(writes_.run(tick(), {}));
  for (Batch keys; index->published().records == 0; keys.clear()) {
    gather(index, kMaxStepKeys, keys);
    if (keys.size() == 0) return;
    unwrap(writes_.run(Sweep{&keys}, {}));
  }
}

void Sweeper::describe(StorageStats& stats) const {
  for (const IndexPointer& index : store_.catalogue.all()) {
    const Outlook outlook = index->outlook();
    stats.expiring_keys += outlook.keys;
    stats.unswept_keys += outlook.expired_keys;
  }
  stats.swept_keys = store_.expiry.keys_swept();
  stats.leases = store_.expiry.leases().size();
  stats.lock_claims = store_.expiry.locks().claims();
}

}  // namespace keyleaf::database
