// A v1::WatchResponse, read from its bytes. The generated parser makes three messages and two
// strings for each event, which would be most of a watcher's work. This allocates nothing for the
// usual event, and leaves the others to that parser.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "keyleaf/client/watch.h"

namespace keyleaf::client {

class WatchResponse {
 public:
  // Replaces what it held. False if the bytes are malformed.
  bool parse(std::string_view bytes);

  std::span<const WatchEvent> events() const { return std::span(slots_).first(count_); }
  Revision revision() const { return revision_; }
  bool initial() const { return initial_; }

 private:
  bool add_event(std::string_view bytes);

  std::vector<WatchEvent> slots_;  // Kept for the memory of their strings.
  std::size_t count_ = 0;
  Revision revision_ = Revision::kNone;
  bool initial_ = false;
};

}  // namespace keyleaf::client
