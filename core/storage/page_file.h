// The file `pages`: two copies of a header, then page-sized blocks. docs/storage.md has the bytes.
//
//   byte 0     byte 4096    block 2    block 3
//   | header   | header   | page or manifest or free ...
//
// Thread-safe, except that only one thread at a time may publish().
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "keyleaf/file_system.h"
#include "storage/block_allocator.h"
#include "storage/ids.h"
#include "storage/signature.h"

namespace keyleaf::storage {

// Where a page is on disk. The checksum is kept here and not in the page, so that a write that the
// disk lost or misplaced is caught like any other damage.
struct Location {
  Block block = Block::kNone;
  OwnerId owner = OwnerId::kNone;
  std::uint64_t checksum = 0;
};

class PageFile {
 public:
  struct Header {
    Signature signature;
    std::uint32_t page_bytes = 0;
    std::uint64_t database_id = 0;  // Random; ties the log to this file.
    std::uint64_t generation = 0;   // Counts checkpoints.
    Lsn lsn{};                      // The last record whose effects the checkpoint holds.
    Block manifest = Block::kNone;  // kNone before the first checkpoint.
    std::uint32_t reserved = 0;
    std::uint64_t checksum = 0;
  };

  // Writes and syncs the file of an empty database.
  static void create(File& file, std::size_t page_bytes, std::uint64_t database_id);

  // Reads the newest intact header, and writes nothing.
  PageFile(FileSystem& file_system, FileSystem::Path path, OpenMode mode);

  const FileSystem::Path& path() const { return path_; }
  const Header& header() const { return header_; }
  // Whether the two copies of the header were not both intact and the same, when opened.
  bool headers_differ() const { return headers_differ_; }
  std::size_t page_bytes() const { return page_bytes_; }
  std::uint64_t database_id() const { return database_id_; }
  std::uint64_t size() const { return unwrap(file_->size()); }
  BlockAllocator& blocks() { return blocks_; }

  // Returns false if the file ends before the block does.
  bool read(Block block, std::span<char> into);
  // Fails with kDataLoss unless the block holds the page that was written there.
  void read_page(PageId id, const Location& location, std::span<char> into);
  // One or more consecutive blocks.
  void write(Block first, std::string_view bytes);

  // Makes the opened header durable in both copies. The last run may have died between them, or
  // before syncing either, so this must come before any block is written.
  void settle();
  // Makes everything written so far durable, then makes it the checkpoint.
  void publish(Lsn lsn, Block manifest);
  // Cuts free blocks off the end.
  void trim();
  // Leaves holes where many blocks in a row are free, and returns how many other blocks are. No
  // checkpoint may be in progress.
  std::size_t discard_free_blocks();

 private:
  void write_header(std::size_t copy, const Header& header);

  FileSystem::Path path_;
  std::unique_ptr<File> file_;
  Header header_;
  std::size_t page_bytes_ = 0;
  std::uint64_t database_id_ = 0;
  std::size_t opened_copy_ = 0;
  bool headers_differ_ = false;
  BlockAllocator blocks_;
};

}  // namespace keyleaf::storage
