// How far a watch has come, and so what to ask of the next stream and what to leave out of it.
#pragma once

#include <cstdint>
#include <optional>
#include <utility>

#include "keyleaf/client/watch.h"
#include "keyleaf/v1/index_service.pb.h"
#include "watch_response.h"

namespace keyleaf::client {

class WatchPosition {
 public:
  explicit WatchPosition(WatchQuery query) : query_(std::move(query)) {}

  // Call it for each new stream. The request lacks the index.
  v1::WatchRequest resume();
  // Once, if records were handed over that the stream is about to give afresh.
  std::optional<WatchEvent> take_reset(const WatchResponse& response);
  // What is new in the response.
  WatchUpdate advance(const WatchResponse& response);

  bool saw_drop() const { return saw_drop_; }

 private:
  bool is_new(Revision revision);

  WatchQuery query_;  // As the next stream should ask.
  bool has_initial_records_ = false;
  bool owes_reset_ = false;
  bool saw_drop_ = false;
  // The latest commit with an event, and how many of them were handed over and this stream gave.
  Revision commit_ = Revision::kNone;
  std::uint64_t handed_over_ = 0;
  std::uint64_t received_ = 0;
};

}  // namespace keyleaf::client
