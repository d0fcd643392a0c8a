// The journal of a database on disk: the write-ahead log, and the checkpoints that keep it short.
// docs/storage.md argues why a crash at any point loses nothing.
#pragma once

#include <chrono>
#include <mutex>

#include "database/journal/checkpointer.h"
#include "database/journal/recovery.h"
#include "storage/log/log_parity.h"
#include "storage/log/log_reader.h"

namespace keyleaf::database {

class DiskJournal final : public Journal {
 public:
  // Continues a log that has been replayed.
  DiskJournal(Store& store, Applier& applier, const Recovered& recovered,
              std::function<std::string()> encode_catalogue);

  std::unique_lock<std::mutex> begin_group() override;
  bool favours_groups() const override { return true; }
  void require_room(const Footprint& footprint) override;
  Safeguards safeguards(const Footprint& footprint) override;
  void watch_room() override;
  void make_room() override;

  Mark mark() const override { return {log_.end().last, log_.end().offset}; }
  void stage(const Stamp& stamp, const Command& command) override;
  void commit() override;
  void retract(Mark mark) override;
  void note_unlogged_change() override { checkpointer_.note_unlogged_change(); }

  void checkpoint(FreedSpace freed) override;
  void shrink() override;
  std::unique_lock<std::mutex> pause_checkpoints() override {
    return std::unique_lock(checkpoint_mutex_);
  }
  void close() override;
  void describe(StorageStats& stats) const override;

 private:
  using Time = std::chrono::steady_clock::time_point;

  Time now() const { return store_.options.environment->now(); }
  void require_health(Effect effect) const;
  void require_reserve(Effect effect, std::uint64_t bytes);
  void release_free_blocks();
  Result<> refill_reserve();
  void checkpoint_or_give_up_history();
  // In the background, each on its own, since a checkpoint may take long.
  void maintain();
  void watch_files();

  Store& store_;
  Applier& applier_;
  JournalLog shared_;
  storage::Log& log_ = shared_.log;
  DiskBudget budget_;
  std::mutex checkpoint_mutex_;  // Guards the checkpointer. Taken before the group's.
  Checkpointer checkpointer_;
  // When the maintainer last saw an empty log, or emptied it.
  Time caught_up_ = now();
  storage::ParityWriter parity_;
  storage::LogEnd awaiting_parity_;  // Once it is durable.
  std::unique_ptr<PeriodicTask> maintainer_;
  std::unique_ptr<PeriodicTask> watcher_;
  std::unique_ptr<PeriodicTask> syncer_;
};

}  // namespace keyleaf::database
