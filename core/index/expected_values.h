// Where the values that a batch expects lie among their keys' duplicates. With this a batch walks
// along a key's values once, however many of its operations look for one of them.
//
// 1. Each key has a frontier: its values with lower sequence numbers have been noted.
// 2. Of the noted values that equal an expected one, at least the first n are remembered, where n
//    operations expect it. No more can be asked for, so the batch's size bounds the memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string_view>
#include <utility>

#include "keyleaf/batch.h"

namespace keyleaf::index {

class ExpectedValues {
 public:
  class OfKey {
   public:
    void expect(std::string_view value) { ++places_[{value.size(), value}].operations; }
    bool expects_size(std::size_t size) const;

    std::uint64_t frontier() const { return frontier_; }
    // The sequence number of the first such value before the frontier.
    std::optional<std::uint64_t> first(std::string_view value);
    // Moves the frontier past a value, which may be left out if none of its size is expected.
    void note(std::uint64_t sequence, std::optional<std::string_view> value);

    // For every change to the key's values but an append.
    void removed(std::uint64_t sequence, std::string_view value);
    void stored(std::uint64_t sequence, std::string_view value);
    void removed_all(std::uint64_t next_sequence) { frontier_ = oldest_ = next_sequence; }

   private:
    struct Places {
      std::size_t operations = 0;
      std::set<std::uint64_t> sequences;
    };

    // Null if the value is not expected.
    Places* places_of(std::string_view value);

    std::map<std::pair<std::size_t, std::string_view>, Places> places_;  // By size, then bytes.
    std::uint64_t frontier_ = 0;
    std::uint64_t oldest_ = 0;  // Values before this one are gone.
  };

  // It lives no longer than the batch, and reads it only once a key is asked for.
  explicit ExpectedValues(const Batch& batch) : batch_(batch) {}

  OfKey& of(std::string_view index, Key key);
  // Null if nothing has been noted that a change to the key could make untrue.
  OfKey* find(std::string_view index, Key key);

 private:
  const Batch& batch_;
  std::map<std::pair<std::string_view, Key>, OfKey> keys_;
};

}  // namespace keyleaf::index
