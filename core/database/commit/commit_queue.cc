#include "database/commit/commit_queue.h"

namespace keyleaf::database {
namespace {

// About what the command keeps in memory while it waits.
std::size_t weight_of(const Command& command) {
  constexpr std::size_t kBytesPerOperation = 48;
  const auto* const run = std::get_if<RunBatch>(&command);
  return run == nullptr ? 0 : run->batch->bytes() + run->batch->size() * kBytesPerOperation;
}

}  // namespace

CommitQueue::CommitQueue(Commit commit)
    : commit_(std::move(commit)), thread_([this] { serve(); }) {}

void CommitQueue::submit(Request request) {
  Lock lock(mutex_);
  if (closed_ || Backlog{waiting_.size(), waiting_bytes_}.is_full()) {
    Error refusal =
        closed_ ? Error{ErrorCode::kUnavailable, "the database is closed"} : Backlog::refusal();
    lock.unlock();
    return request.complete(std::unexpected(std::move(refusal)));
  }
  waiting_bytes_ += weight_of(request.command);
  waiting_.push_back(std::move(request));
  const bool idle = !committing_;
  lock.unlock();
  if (idle) changed_.notify_one();
}

Result<> CommitQueue::run(Command command, const Terms& terms) {
  Lock lock(mutex_);
  if (!committing_ && !closed_ && waiting_.empty()) {
    Result<> result;
    Request request{std::move(command), [&](Result<> outcome) { result = std::move(outcome); }};
    commit(lock, {&request, 1});
    if (closed_ || !waiting_.empty()) changed_.notify_one();
    return result;
  }
  lock.unlock();
  return WritePath::run(std::move(command), terms);
}

std::size_t CommitQueue::size() const {
  const Lock lock(mutex_);
  return waiting_.size();
}

bool CommitQueue::congested() const {
  const Lock lock(mutex_);
  return Backlog{waiting_.size(), waiting_bytes_}.is_half_full();
}

void CommitQueue::close() {
  Lock lock(mutex_);
  if (std::exchange(closed_, true)) return;
  lock.unlock();
  changed_.notify_one();
  thread_.join();
}

void CommitQueue::serve() {
  std::vector<Request> group;
  Lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return !committing_ && (closed_ || !waiting_.empty()); });
    if (waiting_.empty()) return;
    group.swap(waiting_);
    waiting_bytes_ = 0;
    commit(lock, group);
    // A completion may own anything, so it is destroyed outside the lock.
    lock.unlock();
    group.clear();
    lock.lock();
  }
}

void CommitQueue::commit(Lock& lock, std::span<Request> requests) {
  committing_ = true;
  lock.unlock();
  commit_(requests);
  lock.lock();
  committing_ = false;
}

}  // namespace keyleaf::database
