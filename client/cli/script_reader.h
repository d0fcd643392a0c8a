#pragma once

#include <unistd.h>

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "cli/command.h"

namespace keyleaf::cli {

// The lines of an open file, each as soon as it has arrived.
class ScriptReader {
 public:
  ScriptReader() = default;
  ScriptReader(int descriptor, std::string name)
      : descriptor_(descriptor), name_(std::move(name)) {}

  // Without its LF or CRLF. Nothing at the end.
  Result<std::optional<std::string>> next();
  // Of the latest line or error. The first is 1.
  std::uint64_t line() const { return line_; }

 private:
  Result<> refill();

  int descriptor_ = STDIN_FILENO;
  std::string name_ = "standard input";
  std::string buffer_;
  std::size_t position_ = 0;
  bool exhausted_ = false;
  std::uint64_t line_ = 0;
};

}  // namespace keyleaf::cli
