// The file `pages`: two copies of a header, then page-sized blocks. docs/formats.md has the bytes.
//
//   byte 0     byte 4096    block 2    block 3
//   | header   | header   | page or manifest or free ...
//
// Thread-safe, except that one thread at a time may use the header.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>

#include "keyleaf/file_system.h"
#include "storage/findings.h"
#include "storage/ids.h"
#include "storage/pages/block_allocator.h"
#include "storage/signature.h"

namespace keyleaf::storage {

// Where a page is on disk. The checksum is kept here and not in the page, so that a write that the
// disk lost or misplaced is caught like any other damage.
struct Location {
  Block block = Block::kNone;
  OwnerId owner = OwnerId::kNone;
  std::uint64_t checksum = 0;
};

// Where a block of the manifest is. Each is stored twice, except that one of zeros is not stored.
struct Mirror {
  std::array<Block, 2> copies{};
  std::uint64_t checksum = 0;
};

struct TreeRoot {
  Mirror node;
  std::uint64_t level = 0;  // Above the leaves.
};

struct ManifestRoot {
  TreeRoot page_map;
  TreeRoot catalogue;
  std::uint64_t catalogue_bytes = 0;
};

enum class ReadFrom : bool { kCacheOrDisk, kDisk };

class PageFile {
 public:
  struct Header {
    Signature signature;
    std::uint32_t page_bytes = 0;
    std::uint64_t database_id = 0;  // Random; ties the log to this file.
    std::uint64_t generation = 0;   // Counts checkpoints.
    Lsn lsn{};                      // The last record whose effects the checkpoint holds.
    ManifestRoot manifest;  // Format 1 has the first block of a chain here, and ends sooner.
    std::uint64_t checksum = 0;
  };

  // Writes and syncs the file of an empty database.
  static void create(File& file, std::size_t page_bytes, std::uint64_t database_id);

  // Reads the newest intact header, and writes nothing.
  PageFile(FileSystem& file_system, FileSystem::Path path, OpenMode mode);

  const FileSystem::Path& path() const { return path_; }
  const Header& header() const { return header_; }
  std::size_t page_bytes() const { return page_bytes_; }
  std::uint64_t database_id() const { return database_id_; }
  std::uint64_t size() const { return unwrap(file_->size()); }
  bool is_in_place() const { return file_->is_in_place(); }
  bool makes_holes() const { return file_->makes_holes(); }
  BlockAllocator& blocks() { return blocks_; }

  // One or more consecutive blocks. Returns false if the file ends before they do.
  bool read(Block first, std::span<char> into, ReadFrom from = ReadFrom::kCacheOrDisk);
  // Returns what is wrong with the block, or nothing if it has the checksum. It fails only if the
  // disk cannot be read at all.
  std::optional<std::string_view> read_checked(Block block, std::uint64_t sum, std::span<char> into,
                                               ReadFrom from = ReadFrom::kCacheOrDisk);
  // Fails with kDataLoss unless the block holds the page that was written there.
  void read_page(PageId id, const Location& location, std::span<char> into,
                 ReadFrom from = ReadFrom::kCacheOrDisk);
  // One or more consecutive blocks.
  void write(Block first, std::string_view bytes);
  void start_writeback() { file_->start_writeback(); }
  // Gives a damaged block the bytes that it should have, and returns whether it now has them. That
  // is safe even in a checkpoint's block: a torn write leaves it no worse than it was.
  bool rewrite(Block block, std::string_view bytes);

  // Makes the opened header durable in both copies. The last run may have died between them, or
  // before syncing either, so this must come before any block is written.
  void settle();
  // Makes everything written so far durable, then makes it the checkpoint.
  void publish(Lsn lsn, const ManifestRoot& manifest);
  // Damage is a copy that is not intact, or once the headers are settled, one that is out of date.
  void verify_headers(Mend mend, Findings& findings);

  // Both give free blocks back to the file system: those at the end, and those within.
  void trim();
  void discard_free_blocks(Holes holes);

 private:
  const Header& open_header();
  void write_header(std::size_t copy, const Header& header);
  void sync();

  FileSystem::Path path_;
  std::unique_ptr<File> file_;
  Header header_;
  std::size_t opened_copy_ = 0;
  bool settled_ = false;
  const std::size_t page_bytes_;
  const std::uint64_t database_id_;
  BlockAllocator blocks_;

  // The system reports a lost write to one sync only, so they take turns, and a failure stands.
  std::mutex sync_mutex_;
  Result<> synced_;
};

}  // namespace keyleaf::storage
