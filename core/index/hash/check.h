// Verifies the invariants listed in invariants.h.
#pragma once

#include <set>

#include "index/hash/directory.h"
#include "index/hash/hashing.h"
#include "index/hash/invariants.h"
#include "index/hash/spill.h"
#include "index/inspection.h"

namespace keyleaf::index::hash {

template <typename Keys>
class Checker {
  using Bucket = index::Bucket<Keys>;

 public:
  Checker(Context& context, Inspection& inspection)
      : context_(context),
        state_(context.state),
        inspection_(inspection),
        directory_(context),
        spill_(context) {}

  void run() {
    directory_.pages([&](PageId id) { return inspection_.visit(id).has_value(); });
    if (!inspection_.complete()) return;
    spill_.check(inspection_);
    for (std::uint64_t entry = 0; entry < directory_.size(); ++entry) {
      if (directory_.is_first_for_its_bucket(entry)) check_bucket(entry);
    }
    inspection_.expect(state_.deepest_buckets > 0, state_.root,
                       "heads a directory that could be halved");
    inspection_.expect(state_.depth <= max_depth(state_.records) + kDepthSlack, state_.root,
                       "heads a directory that has outgrown the data");
  }

 private:
  void check_bucket(std::uint64_t entry) {
    const PageId first = directory_.at(entry);
    ++inspection_.found().buckets;
    keys_.clear();
    unsigned depth = 0;
    for (PageId id = first; id != PageId::kNone;) {
      std::optional<storage::Page> visited = inspection_.visit(id);
      if (!visited) return;
      const Bucket page(context_, std::move(*visited));
      if (id == first) {
        depth = page.local_depth();
        if (!check_entries_of(first, entry, depth)) return;
      }
      const bool sole = id == first && page.next() == PageId::kNone;
      inspection_.expect(sole || page.count() > 0, id, "is an empty page in a chain");
      check_page(page, entry, depth);
      id = page.next();
    }
  }

  bool check_entries_of(PageId bucket, std::uint64_t first_entry, unsigned depth) {
    bool right = depth >= 1 && depth <= state_.depth && low_bits(first_entry, depth) == first_entry;
    const std::uint64_t stride = std::uint64_t{1} << depth;
    for (std::uint64_t entry = first_entry; right && entry < directory_.size(); entry += stride) {
      right = directory_.at(entry) == bucket;
    }
    if (depth == state_.depth) ++inspection_.found().deepest_buckets;
    return inspection_.expect(right, bucket, "has a local depth that the directory contradicts");
  }

  void check_page(const Bucket& page, std::uint64_t pattern, unsigned depth) {
    const Layout& layout = context_.layout;
    inspection_.expect(layout.order == 0 || page.count() <= layout.max_entries, page.id(),
                       "has more records than the order allows");
    ++inspection_.found().record_pages;
    inspection_.found().record_bytes += page.used_bytes();
    for (Slot slot = 0; slot < page.count(); ++slot) {
      const Hash hash = hash_of(layout, page.key(slot));
      inspection_.expect(
          low_bits(hash.bits, depth) == pattern && hash.fingerprint == page.fingerprint(slot),
          page.id(), "has a key that does not hash to it");
      const bool spilled = inspection_.complete() && spill_.find(Key(page.key(slot)));
      inspection_.expect(keys_.emplace(page.key(slot)).second && !spilled, page.id(),
                         "repeats a key");
      inspection_.visit_record(page.id(), Key(page.key(slot)), page.payload(slot));
    }
  }

  Context& context_;
  const IndexState& state_;
  Inspection& inspection_;
  Directory directory_;
  Spill spill_;
  std::set<typename Keys::Owned> keys_;  // Of the bucket at hand.
};

}  // namespace keyleaf::index::hash
