#include "server/cluster/state_machine.h"

#include <algorithm>
#include <utility>

#include "keyleaf/limits.h"
#include "server/cluster/errands.h"

namespace keyleaf::server::cluster {
namespace {

constexpr std::chrono::milliseconds kDatabasePause{10};
constexpr std::size_t kBacklogOverhead = 64;

}  // namespace

StateMachine::StateMachine(std::function<void(const Error&)> halt, std::function<void()> on_relief)
    : halt_(std::move(halt)),
      on_relief_(std::move(on_relief)),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

void StateMachine::attach(Replica replica) {
  note_on_disk(replica.applied());
  const std::scoped_lock lock(mutex_);
  leaving_ = {};
  attached_ = true;
  attachment_ =
      Lease(new Attachment{replica, leaving_.get_token()}, [this](const Attachment* last) {
        delete last;
        attached_ = false;
        attached_.notify_all();
      });
}

void StateMachine::interrupt() {
  const std::scoped_lock lock(mutex_);
  leaving_.request_stop();
}

void StateMachine::detach() {
  interrupt();
  std::unique_lock lock(mutex_);
  attachment_.reset();
  lock.unlock();
  attached_.wait(true);
}

void StateMachine::stop() {
  detach();
  thread_ = {};
}

StateMachine::Lease StateMachine::lease() const {
  const std::scoped_lock lock(mutex_);
  return attachment_;
}

void StateMachine::note_on_disk(LogPosition position) {
  const std::scoped_lock lock(mutex_);
  holds_ = std::max(holds_.load(), position);
  secured_ = std::max(secured_.load(), position);
}

void StateMachine::push(LogPosition position, std::string_view entry) {
  if (position <= holds()) return;
  Committed committed{position, std::string(entry)};
  std::unique_lock lock(mutex_);
  backlog_bytes_ += kBacklogOverhead + entry.size();
  backlog_.push_back(std::move(committed));
  lock.unlock();
  changed_.notify_one();
}

bool StateMachine::is_congested() const { return backlog_bytes_ > limits::kMaxUnappliedBytes; }

void StateMachine::run(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (changed_.wait(lock, stop, [this] { return !backlog_.empty(); }) &&
         !stop.stop_requested()) {
    const Committed& next = backlog_.front();
    lock.unlock();
    const bool done = apply(next);
    if (!done) pause_for(kDatabasePause, stop);
    lock.lock();
    if (!done) continue;
    const bool was_congested = is_congested();
    holds_ = std::max(holds_.load(), next.position);
    backlog_bytes_ -= kBacklogOverhead + next.entry.size();
    backlog_.pop_front();
    if (was_congested && !is_congested()) on_relief_();
  }
}

bool StateMachine::apply(const Committed& next) {
  const Lease held = lease();
  if (!held) return false;
  const Result<bool> applied = held->replica.apply(next.position, next.entry, held->leaving);
  if (!applied) halt_(applied.error());
  return applied.value_or(false);
}

// A checkpoint that fails has told the log why, and the disk may yet get room.
bool StateMachine::secure(LogPosition position, const std::stop_token& stop) {
  do {
    const Lease held = lease();
    if (held && held->replica.applied() >= position && held->replica.checkpoint()) {
      note_on_disk(position);
      return true;
    }
  } while (pause_for(kDatabasePause, stop));
  return false;
}

}  // namespace keyleaf::server::cluster
