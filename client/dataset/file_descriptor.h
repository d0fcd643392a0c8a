#pragma once

#include <cerrno>
#include <stop_token>
#include <string_view>
#include <system_error>
#include <utility>

#include "dataset/diagnostics.h"

namespace keyleaf::dataset {

// Owns an open file. A negative number, as from a failed open(), owns nothing.
class FileDescriptor {
 public:
  explicit FileDescriptor(int number = -1) : number_(number) {}
  FileDescriptor(FileDescriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  FileDescriptor& operator=(FileDescriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~FileDescriptor();

  explicit operator bool() const { return number_ >= 0; }
  int get() const { return number_; }

 private:
  int number_;
};

inline std::error_code last_error() { return {errno, std::generic_category()}; }

std::error_code write_all(int descriptor, std::string_view bytes);

// An empty file that has no name, and so goes away with its descriptor. It is in $TMPDIR, or
// without that in the first of /tmp, /var/tmp and $HOME that can be written to.
Result<FileDescriptor> open_scratch_file(std::string_view description);

// Reads "cannot open tracks.csv: Permission denied".
std::unexpected<client::Error> cannot(std::string_view verb, std::string_view name,
                                      std::error_code error = last_error());

// Waits until there is something to read. Returns false if a stop is requested first.
bool await_input(int descriptor, const std::stop_token& stop);

}  // namespace keyleaf::dataset
