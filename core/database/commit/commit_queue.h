// The line of waiting commands. Whatever arrives while one group is being committed forms the
// next, which is all that group commit needs: no timer, and no delay when the line is empty.
#pragma once

#include <condition_variable>
#include <cstddef>
#include <functional>
#include <mutex>
#include <span>
#include <thread>
#include <vector>

#include "database/commit/write_path.h"

namespace keyleaf::database {

class CommitQueue final : public WritePath {
 public:
  // Completes the requests. It is never called twice at once.
  using Commit = std::function<void(std::span<Request>)>;

  CommitQueue(Commit commit, std::function<WallTime()> wall_time);
  CommitQueue(const CommitQueue&) = delete;
  CommitQueue& operator=(const CommitQueue&) = delete;
  ~CommitQueue() override { close(); }

  void submit(Request request) override;
  // If the line is empty it commits on this thread, which saves two wake-ups.
  Result<Revision> run(Command command, const Terms& terms) override;
  bool may_wait_here() const override;
  std::size_t size() const override;
  bool congested() const override;
  // Commits what is in line.
  void close() override;

 private:
  using Lock = std::unique_lock<std::mutex>;

  void serve();
  void commit(Lock& lock, std::span<Request> requests);

  Commit commit_;
  std::function<WallTime()> wall_time_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Request> waiting_;
  std::size_t waiting_bytes_ = 0;
  bool committing_ = false;
  std::thread::id committer_;  // While committing.
  bool closed_ = false;
  std::thread thread_;
};

}  // namespace keyleaf::database
