// The records for which a bucket's chain has no room: a B+ tree that the whole hash shares. Only
// integer keys can be chosen to collide, so only they come here.
//
// Its nodes have the capacity of a bucket's page, and count towards the hash's totals.
#pragma once

#include <optional>
#include <string>

#include "index/structure.h"

namespace keyleaf::index::hash {

class Spill {
 public:
  explicit Spill(Context& context) : context_(context) {}

  bool empty() const { return context_.state.spill_root == PageId::kNone; }

  // The payload lasts until the next call.
  std::optional<Payload> find(Key key) { return empty() ? std::nullopt : find_in_tree(key); }
  void put(Key key, Payload payload);
  // The key is present.
  void erase(Key key);

  // As for any structure. A cursor that has not started here starts at the first record.
  bool scan(Cursor& cursor, const Structure::Visitor& visit);
  void check(Inspection& inspection);

 private:
  std::optional<Payload> find_in_tree(Key key);
  // Shows `use` the tree and its context, and returns the tree's state afterwards.
  template <typename Use>
  IndexState with_tree(Use use);
  void adopt(const IndexState& tree);

  Context& context_;
  std::string found_;
};

}  // namespace keyleaf::index::hash
