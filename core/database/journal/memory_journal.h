#pragma once

#include "database/journal/journal.h"
#include "storage/pool/buffer_pool.h"

namespace keyleaf::database {

// The journal of a database in memory. It records nothing, and only watches the space.
class MemoryJournal final : public Journal {
 public:
  explicit MemoryJournal(const storage::BufferPool& pool) : pool_(pool) {}

  std::unique_lock<std::mutex> begin_group() override { return std::unique_lock(mutex_); }
  // One at a time, each command is admitted knowing the room that the last one left.
  bool favours_groups() const override { return false; }

  // What a batch really needs is known only afterwards. The pool's overdraft covers the difference.
  void require_room(const Footprint& footprint) override {
    if (footprint.effect != Effect::kGrows) return;
    const storage::BufferPool::Usage usage = pool_.usage();
    if (usage.used_bytes + footprint.bytes < usage.capacity_bytes) return;
    fail(ErrorCode::kResourceExhausted,
         "the in-memory store is full (delete records, or start with a larger cache size)");
  }

  Safeguards safeguards(const Footprint& /*footprint*/) override { return {Undo::kNever}; }
  void watch_room() override {}
  void make_room() override {}

  Mark mark() const override { return {}; }
  void stage(const Stamp& /*stamp*/, const Command& /*command*/) override {}
  void commit() override {}
  void retract(Mark /*mark*/) override {}
  void note_unlogged_change() override {}
  void checkpoint(FreedSpace /*freed*/) override {}
  void shrink() override {}
  std::unique_lock<std::mutex> pause_checkpoints() override { return {}; }
  void close() override {}
  void describe(StorageStats& /*stats*/) const override {}

 private:
  const storage::BufferPool& pool_;
  std::mutex mutex_;
};

}  // namespace keyleaf::database
