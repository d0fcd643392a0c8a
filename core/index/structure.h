// What every kind of index can do: map keys to payloads. A Structure object lives for one request
// and holds no data of its own. What operations and values mean is a level up, in Records.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "index/bounds.h"
#include "index/context.h"
#include "index/slotted_page.h"

namespace keyleaf::index {

class Inspection;
class Sketcher;
class Tree;

// How many look-ups run interleaved: about as many cache misses as a core can have in flight.
inline constexpr std::size_t kLanes = 16;
inline constexpr std::size_t kNoLane = kLanes;

// An inner node, and the child taken in it.
struct Step {
  PageId page;
  Slot child;
};

// An entry, as a scan shows it.
struct Row {
  Key key;
  Payload payload;
};

// Makes a visitor's answer from a function that says, of one entry, whether it wants another.
template <typename Take>
std::size_t take_rows(std::span<const Row> rows, Take&& take) {
  std::size_t position = 0;
  while (position < rows.size() && take(rows[position])) ++position;
  return position;
}

// A scan's bounds and its place. It holds no page, and stays valid while the index is unchanged.
struct Cursor {
  Bounds bounds;
  bool reverse = false;
  // How many more entries are likely to be wanted. It guides prefetching, and limits nothing.
  std::uint64_t expected = std::numeric_limits<std::uint64_t>::max();

  bool started = false;
  PageId page = PageId::kNone;  // A leaf, or a page of a bucket.
  Slot slot = 0;
  std::vector<Step> stack;  // In a classic B-tree.
  std::uint64_t directory_entry = 0;
  std::uint64_t pages_passed = 0;
  std::optional<OwnedKey> last;  // Where the scan last paused.
  std::optional<Key> base_key;   // Of the record of a secondary index that is being visited.
};

class Structure {
 public:
  // Takes some consecutive entries. Returns the position of the one after which it wants no more,
  // or their number if it does. A call for each entry would cost more than the entry.
  using Visitor = std::function<std::size_t(std::span<const Row>)>;

  virtual ~Structure() = default;

  // Builds the empty structure.
  virtual void create() = 0;

  // Walks towards up to kLanes keys at once, so that their cache misses overlap, and remembers
  // where each led. It changes nothing and counts nothing.
  virtual void look_ahead(std::span<const Key> keys) = 0;
  // Moves to a key, and returns its payload if present. `lane` is the key's position in the last
  // look_ahead(), or kNoLane. The payload lasts until the next call.
  virtual std::optional<Payload> seek(Key key, std::size_t lane) = 0;
  // Sets, or removes, the key just sought.
  virtual void put(Payload payload) = 0;
  virtual void erase() = 0;

  // Visits entries from the cursor on, and returns whether any are left.
  virtual bool scan(Cursor& cursor, const Visitor& visit) = 0;

  // Shows every page and entry to the inspection, and reports broken invariants to it.
  virtual void check(Inspection& inspection) = 0;
  virtual void sketch(Sketcher& sketcher) = 0;

  virtual Tree& tree() { fail(ErrorCode::kFailedPrecondition, "a hash has no order"); }
};

// Returns whether the visitor wants another.
inline bool visit_one(const Structure::Visitor& visit, const Row& row) {
  return visit({&row, 1}) == 1;
}

// What only an ordered structure can do.
class Tree : public Structure {
 public:
  using Removing = std::function<void(Key, Payload)>;

  // Shows each entry within the bounds to `removing`, and removes it.
  virtual void erase_range(const Bounds& bounds, const Removing& removing) = 0;

  // Builds bottom-up: adds an entry that follows all others, filling nodes to the share given.
  // Between the first append() and finish_appending(), the tree may only be scanned.
  virtual void append(Key key, Payload payload, double fill) = 0;
  virtual void finish_appending() = 0;

  Tree& tree() final { return *this; }
};

// A reference to a callable, which unlike std::function never allocates.
template <typename Argument>
class Callback {
 public:
  template <typename Callable>
  explicit Callback(Callable& callable)
      : callable_(&callable), call_([](void* target, Argument& argument) {
          (*static_cast<Callable*>(target))(argument);
        }) {}

  void operator()(Argument& argument) const { call_(callable_, argument); }

 private:
  void* callable_;
  void (*call_)(void*, Argument&);
};

// Each builds its structure on the stack and passes it to `use`.
void with_bplus_tree(Context& context, Callback<Structure> use);
void with_classic_btree(Context& context, Callback<Structure> use);
void with_hash_table(Context& context, Callback<Structure> use);

template <template <typename> typename Kind>
void with_key_type(Context& context, Callback<Structure> use) {
  if (context.layout.key_type == KeyType::kInteger) {
    Kind<IntegerKeys> structure(context);
    use(structure);
  } else {
    Kind<ByteKeys> structure(context);
    use(structure);
  }
}

template <typename Use>
void with_structure(Context& context, Use use) {
  switch (context.layout.kind) {
    case IndexKind::kBPlus: return with_bplus_tree(context, Callback<Structure>(use));
    case IndexKind::kBTree: return with_classic_btree(context, Callback<Structure>(use));
    case IndexKind::kHash: return with_hash_table(context, Callback<Structure>(use));
  }
}

}  // namespace keyleaf::index
