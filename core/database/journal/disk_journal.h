// The journal of a database on disk: the write-ahead log, and the checkpoints that keep it short.
// docs/storage.md argues why a crash at any point loses nothing.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>

#include "database/journal/journal.h"
#include "database/store/health.h"
#include "keyleaf/options.h"
#include "storage/buffer_pool.h"
#include "storage/log.h"
#include "storage/log_reader.h"

namespace keyleaf::database {

class DiskJournal final : public Journal {
 public:
  struct Parts {
    const Options& options;
    storage::PageFile& page_file;
    storage::BufferPool& pool;
    std::function<std::string()> encode_catalogue;
    Health& health;
  };

  // Continues a log that has been replayed.
  DiskJournal(Parts parts, storage::LogFiles files, const storage::LogContents& replayed);

  std::unique_lock<std::mutex> begin_group() override;
  bool favours_groups() const override { return true; }
  // A full disk shows when a write fails.
  void require_room(std::size_t /*bytes*/) const override {}

  Mark mark() const override { return {log_.end().last, log_.end().offset}; }
  void stage(const Command& command) override;
  void commit() override;
  void retract(Mark mark) override;
  void note_unlogged_change() override { ++unlogged_changes_; }

  void checkpoint(FreedSpace freed) override;
  void shrink() override;
  void close() override;
  void describe(StorageStats& stats) const override;

 private:
  using Time = std::chrono::steady_clock::time_point;

  // What a checkpoint will hold: the state between two groups.
  struct Cut {
    Lsn lsn;
    std::uint64_t log_bytes;
    std::uint64_t unlogged_changes;
    std::string catalogue;
    std::unique_ptr<storage::PageSnapshot> pages;
  };

  Time now() const { return parts_.options.environment->now(); }
  bool has_changes() const { return log_.size() > 0 || unlogged_changes_ > 0; }
  // These five need checkpoint_mutex_.
  void return_freed_space(FreedSpace freed);
  void move_pages_to_the_front();
  void take_checkpoint(std::optional<Block> evacuate = std::nullopt);
  Cut cut();
  Block write_pages(Cut& cut, std::optional<Block> evacuate);
  void maintain();
  void try_to_resume();
  // Runs a step of I/O, and tells Health if it fails.
  void watched(const std::function<void()>& step);

  const Parts parts_;
  storage::Log log_;
  std::mutex group_mutex_;       // Guards the log's end.
  std::mutex checkpoint_mutex_;  // Taken before group_mutex_.
  bool has_freed_space_ = false;
  std::condition_variable log_shrank_;
  std::atomic<std::uint64_t> unlogged_changes_ = 0;  // That no checkpoint holds yet.
  std::atomic<std::uint64_t> checkpoints_ = 0;
  std::atomic<Time> last_checkpoint_ = now();
  // When the maintainer last saw an empty log, or emptied it.
  Time caught_up_ = now();
  std::unique_ptr<PeriodicTask> maintainer_;
  std::unique_ptr<PeriodicTask> syncer_;
};

}  // namespace keyleaf::database
