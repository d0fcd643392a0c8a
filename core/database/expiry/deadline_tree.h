// The lifetimes of one index's keys: a B+ tree beside the index, which is the same for every kind.
// Each key that is to expire has two entries, so either can make up for the loss of the other.
//
//   | 0 | key |        ->  end      finds a key's end
//   | end | key |                   finds the keys that end together
//
// An end is | 1 | deadline u64 | or | 2 | lease u64 |. Numbers are big-endian, and an integer key
// has its sign bit flipped.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "database/catalogue/session.h"

namespace keyleaf::database {

class DeadlineTree {
 public:
  // Says whether it wants another.
  using Visitor = std::function<bool(const End&, Key)>;

  DeadlineTree(storage::BufferPool& pool, OpenIndex& index, Contents& tree,
               const storage::PageSnapshot* snapshot = nullptr,
               storage::Fetch how = storage::Fetch::kNormal);

  // In contents that have only an owner.
  void create();

  std::optional<End> find(Key key);
  // Each returns the end that the key had.
  std::optional<End> set(Key key, const End& end);
  std::optional<End> erase(Key key);

  // Visits the keys from that end on: those with deadlines by time, then those with leases by id.
  void scan_from(const End& first, const Visitor& visit);

  bool has_keys_of(LeaseId lease);
  void scan_keys_of(LeaseId lease, const std::function<bool(Key)>& visit);

  // What an entry of either kind says. The key may view `stored`.
  std::pair<Key, End> decode(Key stored, std::string_view payload) const;
  static bool is_by_key(Key stored) { return stored.bytes().starts_with('\0'); }

  index::Context& context() { return visit_.context(); }

 private:
  Key entry_for(std::string_view prefix, Key key);
  std::optional<End> replace(Key key, const std::optional<End>& end);

  Visit visit_;
  KeyType key_type_;
  std::string entry_;
};

// The same nine bytes serve in backups.
std::string encode(const End& end);
End decode_end(std::string_view bytes);

}  // namespace keyleaf::database
