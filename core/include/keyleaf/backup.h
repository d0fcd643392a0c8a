// A backup is a checksummed stream of every index's options and records, and of the lifetimes,
// leases and locks. Deadlines stay as they are. Revisions and the history do not: a restored
// database goes on from a far higher revision, and refuses the old ones.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "keyleaf/error.h"
#include "keyleaf/losses.h"
#include "keyleaf/options.h"
#include "keyleaf/snapshot.h"

namespace keyleaf {

namespace database {
class BackupWriter;
}

struct BackupSummary {
  std::uint64_t indexes = 0;
  std::uint64_t records = 0;  // Those of a secondary index count with its base.
};

struct BackupOptions {
  // Only this index, with its secondary indexes.
  std::optional<std::string> index;
  // Leaves out the records that cannot be read, where the backup would otherwise fail.
  bool skip_damaged = false;
};

// Produces the backup of a snapshot, piece by piece.
class Backup {
 public:
  explicit Backup(const Snapshot& snapshot, const BackupOptions& options = {});
  Backup(Backup&& other) noexcept;
  Backup& operator=(Backup&& other) noexcept;
  ~Backup();

  // Replaces `piece` with the next bytes, under 2 MiB of them. Returns whether more follow.
  Result<bool> next(std::string& piece);
  // What the pieces so far hold.
  BackupSummary summary() const;
  Losses losses() const;

 private:
  std::unique_ptr<database::BackupWriter> writer_;
};

// Verifies the backup in `file`, then builds a database from it in options.directory, which must
// be neither in use nor hold a database. The page size defaults to that of the backup's source.
// An interrupted restore leaves a directory that refuses to open and can be restored into again.
Result<BackupSummary> restore(const std::filesystem::path& file, const Options& options);

// A backup that can be read only once, such as a pipe.
struct BackupStream {
  // What messages call it.
  std::string name;
  // Fills in some of the next bytes and returns how many, which is 0 only at the end.
  std::function<Result<std::size_t>(std::span<char> into)> read;
};

// Likewise, but verifies as it builds. So a damaged stream counts as an interruption.
Result<BackupSummary> restore(const BackupStream& stream, const Options& options);

}  // namespace keyleaf
