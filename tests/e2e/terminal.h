#pragma once

#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <string>
#include <string_view>

#include "support/process.h"

namespace keyleaf::testing {

// The user's side of a pseudo-terminal.
class Terminal {
 public:
  Terminal() : master_(::posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)) {
    ::unlockpt(master_);
    ::ptsname_r(master_, name_.data(), name_.size());
    const winsize size{.ws_row = 40, .ws_col = 200};
    ::ioctl(master_, TIOCSWINSZ, &size);
  }
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;
  ~Terminal() { ::close(master_); }

  std::string path() const { return name_.data(); }

  bool type(std::string_view keys) const {
    return ::write(master_, keys.data(), keys.size()) == std::ssize(keys);
  }

  // Looks only past the text that was found last.
  bool shows(std::string_view text) {
    for (char byte = 0; ::read(master_, &byte, 1) == 1;) shown_ += byte;
    const std::size_t at = shown_.find(text, seen_);
    if (at != std::string::npos) seen_ = at + text.size();
    return at != std::string::npos;
  }

  bool comes_to_show(std::string_view text) {
    return eventually([&] { return shows(text); });
  }

  const std::string& screen() const { return shown_; }

 private:
  int master_;
  std::array<char, 64> name_{};
  std::string shown_;
  std::size_t seen_ = 0;
};

}  // namespace keyleaf::testing
