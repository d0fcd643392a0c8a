#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

namespace keyleaf::cli {

// A line on standard error that shows how far long work has come. It appears only on a terminal,
// only after a moment, and is erased at the end.
class Progress {
 public:
  // Reads "replaying: 1200 of 5000 rows, 400 a second, 9 s left".
  Progress(std::string_view activity, std::string_view unit,
           std::optional<std::uint64_t> total = std::nullopt);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { erase_line(); }

  void update(std::uint64_t done);
  // Makes way for a message, if a line is showing.
  static void erase_line();

 private:
  using Clock = std::chrono::steady_clock;

  std::string_view activity_;
  std::string_view unit_;
  std::optional<std::uint64_t> total_;
  bool terminal_;
  Clock::time_point started_ = Clock::now();
  Clock::time_point drawn_ = started_;
};

}  // namespace keyleaf::cli
