// What the commit path needs of whatever makes commands durable.
#pragma once

#include <cstdint>
#include <mutex>

#include "database/apply/applier.h"
#include "keyleaf/stats.h"

namespace keyleaf::database {

// What becomes of the blocks that a checkpoint frees.
enum class FreedSpace : std::uint8_t {
  kKeep,
  kReturnRuns,  // Quick.
  kReturnAll,   // May take another checkpoint.
};

class Journal {
 public:
  // A place between two commands.
  struct Mark {
    Lsn last{};
    std::uint64_t offset = 0;
  };

  virtual ~Journal() = default;

  // Held from a group's first stage() until its last command is applied. Whoever changes pages
  // without a command holds it too. It may first wait for room.
  virtual std::unique_lock<std::mutex> begin_group() = 0;
  // Whether commands gain from being committed together.
  virtual bool favours_groups() const = 0;
  // Within a group. Both fail if the change must be refused, with kResourceExhausted for want of
  // room: the first before it is staged, the second before it is applied.
  virtual void require_room(const Footprint& footprint) = 0;
  virtual Safeguards safeguards(const Footprint& footprint) = 0;
  // Within a group whose changes cannot be refused. If room is short, later ones will be.
  virtual void watch_room() = 0;
  // Outside a group: frees what space it can, and takes writes again if that is enough.
  virtual void make_room() = 0;

  virtual Mark mark() const = 0;
  virtual void stage(const Stamp& stamp, const Command& command) = 0;
  // Makes the staged commands as durable as promised: all of them, or it fails.
  virtual void commit() = 0;
  // Takes back the committed commands after the mark, which were not applied.
  virtual void retract(Mark mark) = 0;
  // Within a group: says that a checkpoint is due in time, though nothing was staged.
  virtual void note_unlogged_change() = 0;

  // Leaves nothing to recover, if it can.
  virtual void checkpoint(FreedSpace freed) = 0;
  // Takes a checkpoint even if nothing was logged, and makes the files as short as it can.
  virtual void shrink() = 0;
  // While the lock is held, the headers, the manifest and the list of log files do not change.
  virtual std::unique_lock<std::mutex> pause_checkpoints() = 0;
  virtual void close() = 0;

  // Fills in what concerns the disk.
  virtual void describe(StorageStats& stats) const = 0;
};

}  // namespace keyleaf::database
