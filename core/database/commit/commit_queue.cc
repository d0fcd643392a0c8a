#include "database/commit/commit_queue.h"

namespace keyleaf::database {
namespace {

// About what the command keeps in memory while it waits.
std::size_t weight_of(const Command& command) {
  constexpr std::size_t kBytesPerOperation = 48;
  const auto weight = [](const Batch& batch) {
    return batch.bytes() + batch.size() * kBytesPerOperation;
  };
  if (const auto* const run = std::get_if<RunBatch>(&command)) return weight(*run->batch);
  const auto* const run = std::get_if<RunTransaction>(&command);
  if (run == nullptr) return 0;
  const auto& [checks, operations, otherwise] = *run->transaction;
  return checks.size() * sizeof(Check) + weight(operations) + weight(otherwise);
}

}  // namespace

CommitQueue::CommitQueue(Commit commit, std::function<WallTime()> wall_time)
    : commit_(std::move(commit)), wall_time_(std::move(wall_time)), thread_([this] { serve(); }) {}

void CommitQueue::submit(Request request) {
  request.arrival = wall_time_();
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

Result<Revision> CommitQueue::run(Command command, const Terms& terms) {
  Lock lock(mutex_);
  if (!committing_ && !closed_ && waiting_.empty()) {
    Result<> result;
    Revision revision{};
    Request request{.command = std::move(command),
                    .done = [&](Result<> outcome) { result = std::move(outcome); },
                    .revision = &revision,
                    .arrival = wall_time_()};
    commit(lock, {&request, 1});
    if (closed_ || !waiting_.empty()) changed_.notify_one();
    if (!result) return std::unexpected(result.error());
    return revision;
  }
  lock.unlock();
  return WritePath::run(std::move(command), terms);
}

bool CommitQueue::may_wait_here() const {
  const Lock lock(mutex_);
  return !committing_ || committer_ != std::this_thread::get_id();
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
  committer_ = std::this_thread::get_id();
  lock.unlock();
  commit_(requests);
  lock.lock();
  committing_ = false;
}

}  // namespace keyleaf::database
