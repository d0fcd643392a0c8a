#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <span>
#include <string>

#include "dataset/file_descriptor.h"

namespace keyleaf::dataset {

// A file that can be read again and again, as checking it before sending it requires. A pipe is
// first copied to a nameless temporary file.
class InputFile {
 public:
  // "-" is standard input.
  static Result<InputFile> open(const std::string& path);

  const std::string& name() const { return name_; }
  // Returns how many bytes it read, 0 at the end. Fails if the file has changed since it was
  // opened, because what was checked would no longer be what is sent.
  Result<std::size_t> read_at(std::uint64_t offset, std::span<char> buffer) const;

 private:
  InputFile(std::string name, FileDescriptor file);

  std::string name_;
  FileDescriptor file_;
  off_t start_;  // Standard input may have been read in part already.
  struct stat opened_{};
};

}  // namespace keyleaf::dataset
