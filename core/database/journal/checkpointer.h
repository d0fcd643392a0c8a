// Takes checkpoints, and gives back the space that they free. One thread at a time may use it,
// outside a group; any may call note_unlogged_change() and describe().
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <optional>
#include <string>

#include "database/journal/disk_budget.h"
#include "database/journal/journal.h"
#include "database/journal/journal_log.h"

namespace keyleaf::database {

class Checkpointer {
 public:
  // `encode_catalogue` runs between two groups.
  Checkpointer(Store& store, JournalLog& log, DiskBudget& budget,
               std::function<std::string()> encode_catalogue);

  void note_unlogged_change() { ++unlogged_changes_; }
  bool has_changes() const;

  // As in Journal.
  void checkpoint(FreedSpace freed);
  void shrink();
  void describe(StorageStats& stats) const;

  // The part of checkpoint() that follows the checkpoint.
  void return_freed_space(FreedSpace freed);
  // Whether shrink() could free this much that holes cannot, and has not tried since the last
  // change.
  bool could_shrink_by(std::uint64_t bytes) const;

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

  void take(const std::optional<storage::Evacuation>& evacuation = std::nullopt);
  Cut cut();
  storage::ManifestRoot write_pages(Cut& cut, const std::optional<storage::Evacuation>& evacuation);
  void move_pages_to_the_front();

  Store& store_;
  storage::PageFile& file_;
  JournalLog& log_;
  DiskBudget& budget_;
  const std::function<std::string()> encode_catalogue_;
  bool has_freed_space_ = false;
  bool has_shrunk_ = false;
  std::atomic<std::uint64_t> unlogged_changes_ = 0;  // That no checkpoint holds yet.
  std::atomic<std::uint64_t> checkpoints_ = 0;
  std::atomic<Time> last_checkpoint_;
};

}  // namespace keyleaf::database
