// Reads the manifest of format 1: one stream of bytes in a chain of blocks.
//
//   block:   | checksum u64 | next block u32 | size u32 | `size` bytes of the stream ... |
//   stream:  | catalogue size u64 | catalogue | (page u32, Location) ... | page 0 |
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "storage/pages/page_file.h"

namespace keyleaf::storage {

// Claims the chain's blocks and lists them. Passes each page to `add`, and returns the catalogue.
std::string read_format_1_manifest(PageFile& file, std::vector<Block>& chain,
                                   const std::function<void(PageId, const Location&)>& add);

}  // namespace keyleaf::storage
