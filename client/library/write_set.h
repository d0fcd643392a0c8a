// The writes that a transaction has yet to send, and what they make of the records that it reads.
// That is known only where each key has one value.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "keyleaf/client/error.h"
#include "keyleaf/client/range.h"
#include "keyleaf/client/record.h"

namespace keyleaf::client {

// Of one index.
class WriteSet {
 public:
  // A kInsert, kDelete or kIncrement.
  void add(const Operation& write);

  bool empty() const { return keys_.empty(); }
  bool touches(const KeyRange& range) const;
  // Whether the key's value no longer depends on what the server holds.
  bool settles(const Key& key) const;
  std::uint64_t removals_in(const KeyRange& range) const;

  Result<std::optional<Value>> apply(const Key& key, std::optional<Value> stored) const;
  // If the query has a limit, `stored` must have been read with removals_in() more.
  Result<std::vector<Entry>> apply(const ShortRange& query, const std::vector<Entry>& stored) const;

 private:
  struct Change {
    bool replaces = false;
    std::optional<Value> value;       // If it does. Unset for a removal.
    std::vector<std::int64_t> steps;  // The increments since.
  };

  auto changes_in(const KeyRange& range) const;

  std::map<Key, Change> keys_;
};

// For an increment that ends in kNotANumber or kOverflow, or a write that ends in kNoLease.
std::unexpected<Error> impossible_write(Outcome outcome, const std::string& unique_index = {});

}  // namespace keyleaf::client
