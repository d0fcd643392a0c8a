// Reads a backup from start to end, and verifies everything in it on the way.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "database/backup/backup_format.h"
#include "database/catalogue/contents.h"
#include "database/catalogue/definition.h"
#include "keyleaf/backup.h"
#include "keyleaf/batch.h"

namespace keyleaf::database {

class BackupReader {
 public:
  // Reads as far as the first index.
  explicit BackupReader(BackupStream stream);

  std::size_t page_bytes() const { return header_.page_bytes; }
  Revision revision() const { return revision_; }
  WallTime time() const { return time_; }
  const std::string& leases() const { return leases_; }

  // Goes through the rest, once. Each batch inserts records into the last index defined. Their
  // times to live count from time().
  BackupSummary read(const std::function<void(const Definition&)>& define,
                     const std::function<void(const Batch&)>& insert);

 private:
  // Sets type_ and payload_.
  void read_frame();
  // Returns how many it got, which is short only at the end.
  std::size_t read_up_to(std::span<char> into);
  void read_exactly(std::span<char> into);
  void read_moment();
  Lifetime lifetime_of(std::string_view end) const;
  void decode_records(Decoder& in, const Definition& definition);
  [[noreturn]] void fail_damaged(std::string_view how) const;

  BackupStream stream_;
  BackupHeader header_;
  Revision revision_ = Revision::kNone;
  WallTime time_;
  std::string leases_;
  std::uint64_t offset_ = 0;
  std::uint64_t chain_ = 0;
  std::string frame_;
  FrameType type_{};
  std::string_view payload_;
  Batch batch_;
};

}  // namespace keyleaf::database
