// The right to a Unix socket's path.
#pragma once

#include <filesystem>
#include <memory>

#include "keyleaf/error.h"

namespace keyleaf::server {

// Binding needs the path to be free, and unlinking a live socket would silently steal its
// clients. So the owner holds a lock on PATH.lock, and removes only a socket that nobody answers.
class SocketFile {
 public:
  // On success nothing is at the path.
  static Result<std::unique_ptr<SocketFile>> claim(const std::filesystem::path& path);

  SocketFile(const SocketFile&) = delete;
  SocketFile& operator=(const SocketFile&) = delete;
  // Removes the socket. The lock file stays: removing it would let two successors lock two files.
  ~SocketFile();

 private:
  explicit SocketFile(int lock) : lock_(lock) {}

  int lock_;
  std::filesystem::path claimed_;
};

}  // namespace keyleaf::server
