// Works out a secondary index's events from its base's, which are all that the history has.
#pragma once

#include <cstddef>

#include "database/history/events.h"
#include "index/bounds.h"
#include "index/secondary/entries.h"

namespace keyleaf::database {

// One change of a large document may be a thousand events, each with the whole of it. So a step
// may stop short. The next must then be given the same runs again, from that revision's first on.
class SecondaryEvents {
 public:
  // The bounds are of users' keys.
  SecondaryEvents(index::Layout layout, index::Bounds bounds);

  class Step {
   public:
    Step(SecondaryEvents& events, const Watch::Visitor& visit)
        : events_(events), visit_(visit), to_skip_(std::exchange(events.given_, 0)) {}

    // Of the base. Returns false if it has stopped short.
    bool pass_on(const Run& run);

   private:
    void pass_on_change(const WatchEvent& change);
    void give(const WatchEvent& event);

    SecondaryEvents& events_;
    const Watch::Visitor& visit_;
    std::size_t to_skip_;
    Revision revision_ = Revision::kNone;
    std::size_t given_ = 0;  // Of that revision, with those that were skipped.
    std::size_t bytes_ = 0;
    bool has_stopped_ = false;
    index::Document document_;
    index::Entries going_;
    index::Entries coming_;
    std::string key_buffer_;
  };

 private:
  const index::Layout layout_;
  const index::Bounds stored_bounds_;
  std::size_t given_ = 0;  // Of the revision in which the last step stopped.
};

}  // namespace keyleaf::database
