// Results go to standard output; errors and notices to standard error.
#pragma once

#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include "cli/command.h"
#include "cli/json.h"
#include "dataset/diagnostics.h"

namespace keyleaf::cli {

using Table = std::vector<std::vector<std::string>>;

// Buffered standard output. After a failed write it drops everything, and flush() says why.
class Output {
 public:
  Output();

  // On a terminal, control characters in the text are escaped.
  void line(std::string_view text);
  void object(const Object& object);
  void set_string_keys(bool wanted) { string_keys_ = wanted; }
  // A row for each member, which must be a number, a flag or text.
  void members(const Object& object);
  // In aligned columns.
  void table(const Table& rows);
  void raw(std::string_view bytes);

  // Fails once a write has failed.
  Result<> status() const;
  Result<> flush();
  // Whether the reader has had enough, as in `keyleaf range | head`. That is no failure.
  bool reader_left() const { return error_ == std::errc::broken_pipe; }
  // For a command that reports it in its own words.
  void forget_failure() { error_ = {}; }
  // Flushes, and returns the command's result unless a failed write overrules it.
  Result<ExitStatus> conclude(const Result<ExitStatus>& result);
  bool is_terminal() const { return terminal_; }

 private:
  void drain();

  bool terminal_;
  bool string_keys_ = false;
  std::string buffer_;
  std::error_code error_;
};

void write_to_standard_error(std::string_view bytes);
// Prints "keyleaf: " and the message on standard error.
void tell(std::string_view message);

}  // namespace keyleaf::cli
