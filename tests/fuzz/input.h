// Takes a fuzzer's bytes apart. Past their end it gives zeros and empty pieces.
#pragma once

#include <cstddef>
#include <string_view>

namespace keyleaf::testing {

class Input {
 public:
  explicit Input(std::string_view bytes) : rest_(bytes) {}

  bool done() const { return rest_.empty(); }
  std::size_t byte() {
    const std::string_view taken = take(1);
    return taken.empty() ? 0 : static_cast<unsigned char>(taken[0]);
  }
  // A size byte, and as many bytes.
  std::string_view piece() { return take(byte()); }
  std::string_view rest() { return take(rest_.size()); }

 private:
  std::string_view take(std::size_t size) {
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view rest_;
};

}  // namespace keyleaf::testing
