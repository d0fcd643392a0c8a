// A response of Watch, as the client's events. One object serves a whole stream, so that the usual
// event reuses the memory of an earlier one.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "keyleaf/client/watch.h"
#include "keyleaf/v1/index_service.pb.h"

namespace keyleaf::client {

class WatchResponse {
 public:
  // Replaces what it held. False if the columns do not agree.
  bool read(const v1::WatchResponse& sent);

  std::span<const WatchEvent> events() const { return events_; }
  Revision revision() const { return revision_; }
  bool initial() const { return initial_; }

 private:
  std::vector<WatchEvent> events_;
  std::size_t packed_ = 0;  // How many of them came by column.
  Revision revision_ = Revision::kNone;
  bool initial_ = false;
};

}  // namespace keyleaf::client
