// A checkpoint's manifest: the catalogue, and the location of every page. It is one stream of
// bytes in a chain of blocks:
//
//   block:   | checksum u64 | next block u32 | size u32 | `size` bytes of the stream ... |
//   stream:  | catalogue size u64 | catalogue | (page u32, Location) ... | page 0 |
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "storage/ids.h"
#include "storage/page_file.h"

namespace keyleaf::storage {

// Writes the manifest of the file's next checkpoint.
class ManifestWriter {
 public:
  ManifestWriter(PageFile& file, std::string_view catalogue);

  // In ascending order of id.
  void add(PageId id, const Location& location);
  // Returns the first block.
  Block finish();

 private:
  void append(std::string_view bytes);
  void write_block(Block next);

  PageFile& file_;
  Block first_;
  Block current_;
  std::string buffer_;
};

// Reads the manifest of the file's last checkpoint and claims its blocks. Passes each page to
// `add`, and returns the catalogue, which is empty before the first checkpoint.
std::string read_manifest(PageFile& file, const std::function<void(PageId, const Location&)>& add);

}  // namespace keyleaf::storage
