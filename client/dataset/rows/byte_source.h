// The first stage of reading a file: its bytes, unpacked if need be.
#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "dataset/input_file.h"

namespace keyleaf::dataset {

class ByteSource {
 public:
  static constexpr std::size_t kBlockBytes = 131072;

  virtual ~ByteSource() = default;

  // Appends about a block of bytes to `buffer`. Returns false, and appends nothing, at the end.
  virtual Result<bool> append_to(std::string& buffer) = 0;
};

// The file's contents from the start, through gzip if that is how it is packed. The file must
// outlive the source.
Result<std::unique_ptr<ByteSource>> open_contents(const InputFile& file);

}  // namespace keyleaf::dataset
