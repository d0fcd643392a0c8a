#include "cli/progress.h"

#include <fmt/core.h>
#include <unistd.h>

#include <string>
#include <utility>

#include "cli/output.h"

namespace keyleaf::cli {
namespace {

constexpr std::chrono::milliseconds kRedrawInterval{200};
constexpr std::string_view kEraseLine = "\r\x1B[K";

bool line_is_showing = false;  // There is one terminal, whoever draws on it.

std::string duration_text(double seconds) {
  if (seconds < 100) return fmt::format("{:.0f} s", seconds);
  return fmt::format("{:.0f} min", seconds / 60);
}

}  // namespace

Progress::Progress(std::string_view activity, std::string_view unit,
                   std::optional<std::uint64_t> total)
    : activity_(activity), unit_(unit), total_(total), terminal_(::isatty(STDERR_FILENO) == 1) {}

void Progress::update(std::uint64_t done) {
  if (!terminal_ || done == 0 || Clock::now() - drawn_ < kRedrawInterval) return;
  drawn_ = Clock::now();
  const double rate =
      static_cast<double>(done) / std::chrono::duration<double>(drawn_ - started_).count();
  std::string text = fmt::format("{}{}: {}", kEraseLine, activity_, done);
  if (total_) text += fmt::format(" of {}", *total_);
  text += fmt::format(" {}, {:.0f} a second", unit_, rate);
  if (total_ && done <= *total_) {
    text += fmt::format(", {} left", duration_text(static_cast<double>(*total_ - done) / rate));
  }
  write_to_standard_error(text);
  line_is_showing = true;
}

void Progress::erase_line() {
  if (std::exchange(line_is_showing, false)) write_to_standard_error(kEraseLine);
}

}  // namespace keyleaf::cli
