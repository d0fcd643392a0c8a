// What a transaction has read from the server: to answer again from, and to check at its commit.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "keyleaf/client/transaction.h"

namespace keyleaf::client {

struct RangeRead {
  // Whether the limit may have kept records out.
  bool is_cut() const { return query.limit > 0 && entries.size() >= query.limit; }
  // The part of the range that the entries speak for.
  KeyRange extent() const;

  ShortRange query;
  std::vector<Entry> entries;
  Digest digest;
  std::vector<Key> base_keys;
};

// Of one index.
class ReadSet {
 public:
  // Nothing if the key has not been read. Otherwise its first value, or that it is absent.
  std::optional<std::optional<Value>> recall(const Key& key) const;
  // Null unless just this range has been read.
  const RangeRead* recall(const ShortRange& query) const;
  // Whether any earlier read had to do with these keys.
  bool touches(const KeyRange& range) const;

  // The digest is needed only for a value that is not is_small().
  void add(const Key& key, std::optional<Value> value, Digest digest);
  // The result lasts until the next range is added.
  const RangeRead& add(RangeRead read);

  void add_checks(const std::string& index, std::vector<Check>& checks) const;

  static bool is_small(const Value& value);

 private:
  std::map<Key, DigestAnswer> keys_;
  std::vector<RangeRead> ranges_;
};

}  // namespace keyleaf::client
