// Reads a backup file, and verifies everything in it on the way.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "database/backup/backup_format.h"
#include "database/catalogue/definition.h"
#include "keyleaf/backup.h"
#include "keyleaf/batch.h"

namespace keyleaf::database {

class BackupReader {
 public:
  BackupReader(FileSystem& file_system, FileSystem::Path path);

  std::size_t page_bytes() const { return header_.page_bytes; }

  // Goes through the whole file. Each batch inserts records into the last index defined.
  BackupSummary read(const std::function<void(const Definition&)>& define,
                     const std::function<void(const Batch&)>& insert);

 private:
  // Leaves the frame's payload in payload_.
  FrameType read_frame();
  void read_exactly(std::span<char> into);
  void decode_records(Decoder& in, const Definition& definition);
  [[noreturn]] void fail_damaged(std::string_view how) const;

  FileSystem::Path path_;
  std::unique_ptr<File> file_;
  BackupHeader header_;
  std::uint64_t offset_ = 0;
  std::uint64_t chain_ = 0;
  std::string frame_;
  std::string_view payload_;
  Batch batch_;
};

}  // namespace keyleaf::database
