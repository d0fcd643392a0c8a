// Grows and shrinks an extendible hash: splits and merges buckets, and sizes the directory to fit.
#pragma once

#include "index/hash/chain.h"
#include "index/hash/directory.h"
#include "index/hash/hashing.h"
#include "index/hash/invariants.h"

namespace keyleaf::index::hash {

template <typename Keys>
class Resizer {
  using Bucket = index::Bucket<Keys>;

 public:
  Resizer(Context& context, Directory& directory)
      : context_(context), state_(context.state), directory_(directory) {}

  // Whether splitting, as often as the directory's bound allows, would part any of the bucket's
  // records from a key with this hash.
  bool can_split(PageId bucket, std::uint64_t hash) {
    const unsigned depth = std::max(state_.depth, max_depth(state_.records + 1));
    const auto has_stranger = [&](const Bucket& page) {
      for (Slot slot = 0; slot < page.count(); ++slot) {
        if (low_bits(hash_at(page, slot) ^ hash, depth) != 0) return true;
      }
      return false;
    };
    return find_page<Keys>(context_, bucket, has_stranger).has_value();
  }

  // Splits the hash's bucket on its next bit.
  void split(PageId bucket, std::uint64_t hash) {
    ++context_.counters.splits;
    const unsigned depth = local_depth_of(bucket);
    if (depth == state_.depth) directory_.double_up();

    const std::uint64_t bit = std::uint64_t{1} << depth;
    BucketBuilder<Keys> low(context_, depth + 1);
    BucketBuilder<Keys> high(context_, depth + 1);
    drain<Keys>(context_, bucket, [&](const Bucket& page, Slot slot) {
      ((hash_at(page, slot) & bit) == 0 ? low : high).add(page, slot);
    });
    directory_.point(low_bits(hash, depth), depth + 1, low.id());
    directory_.point(low_bits(hash, depth) | bit, depth + 1, high.id());
    ++state_.buckets;
    if (depth + 1 == state_.depth) state_.deepest_buckets += 2;
  }

  // Whether a page that has lost a record is empty enough to be worth a look at its buddy.
  bool is_sparse(const Bucket& page) const { return load(page) <= full_load() / 3; }

  // Merges the hash's bucket with its buddy for as long as they are light enough.
  void merge_upwards(std::uint64_t hash) {
    if (directory_.is_overworked()) return;
    for (unsigned depth = local_depth_of(bucket_at(hash)); depth > 1; --depth) {
      const std::uint64_t buddy = hash ^ (std::uint64_t{1} << (depth - 1));
      ++context_.counters.page_reads;
      if (!should_merge(Bucket::fetch(context_, bucket_at(hash)),
                        Bucket::fetch(context_, bucket_at(buddy)))) {
        break;
      }
      merge(hash, depth);
    }
    while (state_.depth > 1 && state_.deepest_buckets == 0) directory_.halve();
  }

  // A few records whose hashes nearly collide could keep a directory large after all the others
  // have gone. They are put into chains instead.
  bool is_oversized() const { return state_.depth > max_depth(state_.records) + kDepthSlack; }

  void fold() {
    while (state_.depth > 1 && (is_oversized() || state_.deepest_buckets == 0)) {
      for (std::uint64_t entry = directory_.size() / 2; entry < directory_.size(); ++entry) {
        if (directory_.is_first_for_its_bucket(entry)) merge(entry, state_.depth);
      }
      directory_.halve();
    }
  }

  // Rewrites the hash's bucket into as few pages as hold it.
  void repack(std::uint64_t hash) {
    const PageId bucket = bucket_at(hash);
    rebuild(hash, local_depth_of(bucket), {bucket});
  }

 private:
  PageId bucket_at(std::uint64_t hash) const { return directory_.at(low_bits(hash, state_.depth)); }

  unsigned local_depth_of(PageId bucket) const {
    const unsigned depth = Bucket::fetch(context_, bucket).local_depth();
    if (depth < 1 || depth > state_.depth) fail_misplaced(bucket);
    return depth;
  }

  std::uint64_t hash_at(const Bucket& page, Slot slot) const {
    return hash_of(context_.layout, page.key(slot)).bits;
  }

  std::size_t load(const Bucket& page) const {
    return context_.layout.order != 0 ? page.count() : page.used_bytes();
  }

  std::size_t full_load() const {
    return context_.layout.order != 0 ? context_.layout.order : context_.layout.capacity;
  }

  // The merged bucket keeps some room, or the next insert would split it again.
  bool should_merge(const Bucket& one, const Bucket& other) const {
    if (one.local_depth() != other.local_depth()) return false;
    if (one.count() == 0 || other.count() == 0) return true;
    const bool chained = one.next() != PageId::kNone || other.next() != PageId::kNone;
    return !chained && load(one) + load(other) <= full_load() * 2 / 3;
  }

  // The hash's bucket and its buddy both have this local depth.
  void merge(std::uint64_t hash, unsigned depth) {
    ++context_.counters.merges;
    const std::uint64_t bit = std::uint64_t{1} << (depth - 1);
    rebuild(hash, depth - 1, {bucket_at(hash & ~bit), bucket_at(hash | bit)});
    --state_.buckets;
    if (depth == state_.depth) state_.deepest_buckets -= 2;
  }

  // Moves the records of some buckets into a new one.
  void rebuild(std::uint64_t hash, unsigned depth, std::initializer_list<PageId> buckets) {
    BucketBuilder<Keys> rebuilt(context_, depth);
    for (const PageId bucket : buckets) {
      drain<Keys>(context_, bucket,
                  [&](const Bucket& page, Slot slot) { rebuilt.add(page, slot); });
    }
    directory_.point(low_bits(hash, depth), depth, rebuilt.id());
  }

  Context& context_;
  IndexState& state_;
  Directory& directory_;
};

}  // namespace keyleaf::index::hash
