#pragma once

#include <sys/stat.h>

#include <algorithm>
#include <cstdint>
#include <span>
#include <stop_token>
#include <string>

#include "dataset/file_descriptor.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {

struct InputOptions {
  std::stop_token stop;  // Makes every read fail, and so ends any pass over the file.
  std::uint64_t longest_pipe = limits::kMaxSpoolBytes;
};

// A file that can be read again and again, as checking it before sending it requires. A pipe is
// first copied to a nameless temporary file.
class InputFile {
 public:
  // "-" is standard input.
  static Result<InputFile> open(const std::string& path, const InputOptions& options = {});

  const std::string& name() const { return name_; }
  std::uint64_t size() const {
    return static_cast<std::uint64_t>(std::max<off_t>(opened_.st_size - start_, 0));
  }
  // Where the latest read began, which tells how far a pass has come even through gzip.
  std::uint64_t last_offset() const { return last_offset_; }
  // Returns how many bytes it read, 0 at the end. Fails if the file has changed since it was
  // opened, because what was checked would no longer be what is sent.
  Result<std::size_t> read_at(std::uint64_t offset, std::span<char> buffer) const;

 private:
  InputFile(std::string name, FileDescriptor file, std::stop_token stop);

  std::string name_;
  FileDescriptor file_;
  std::stop_token stop_;
  mutable std::uint64_t last_offset_ = 0;
  off_t start_;  // Standard input may have been read in part already.
  struct stat opened_{};
};

}  // namespace keyleaf::dataset
