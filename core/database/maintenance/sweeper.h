// Logs the time when a deadline has passed, and removes the keys that have expired: a few with each
// command, so that other calls get their turns between them.
#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <set>

#include "database/commit/write_path.h"
#include "database/store/store.h"

namespace keyleaf::database {

class Sweeper {
 public:
  Sweeper(Store& store, WritePath& writes);
  Sweeper(const Sweeper&) = delete;
  Sweeper& operator=(const Sweeper&) = delete;
  ~Sweeper() { close(); }

  // From any thread.
  void set_active(bool is_active) { is_active_ = is_active; }
  // Waits until no expired key is left of an index that has no others.
  void empty(std::string_view name);
  void describe(StorageStats& stats) const;
  void close();

 private:
  void work();
  std::optional<Command> next_command();
  // Of an index, up to a number.
  void gather(const IndexPointer& index, std::size_t count, Batch& keys) const;
  void begin_round();
  std::optional<Command> correct_clock() const;
  // Returns whether to go on at once.
  bool conclude(const Result<>& result);
  void put_off(const std::string& index);

  Store& store_;
  WritePath& writes_;
  std::atomic<bool> is_active_ = true;
  std::atomic<bool> is_closing_ = false;

  // For the task, or for the completion of its command while that is on its way.
  std::atomic<bool> is_waiting_ = false;
  Batch keys_;
  std::deque<IndexPointer> round_;
  std::uint64_t owed_keys_ = 0;
  std::uint64_t deadlines_seen_ = 0;
  // Indexes whose sweeps have failed, and when to try them again.
  std::set<std::string> failing_;
  Deadline next_try_;

  std::mutex task_mutex_;
  std::unique_ptr<PeriodicTask> task_;
};

}  // namespace keyleaf::database
