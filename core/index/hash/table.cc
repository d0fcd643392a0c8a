// The extendible hash. invariants.h says what it keeps true, and resizer.h how.
#include <array>
#include <optional>

#include "index/hash/check.h"
#include "index/hash/resizer.h"
#include "index/look_up.h"
#include "index/sketcher.h"
#include "index/structure.h"
#include "index/value_store.h"

namespace keyleaf::index {
namespace hash {
namespace {

template <typename Keys>
class Table final : public Structure {
  using Bucket = index::Bucket<Keys>;

 public:
  explicit Table(Context& context)
      : context_(context),
        state_(context.state),
        directory_(context),
        resizer_(context, directory_),
        spill_(context) {}

  void create() override {
    const PageId even = Bucket::create(context_, 1).id();
    const PageId odd = Bucket::create(context_, 1).id();
    directory_.create(even, odd);
    state_.buckets = 2;
  }

  // Each loop asks for what the next one reads.
  [[gnu::flatten]] void look_ahead(std::span<const Key> keys) override {
    const auto lanes = std::span(ahead_).first(keys.size());
    for (std::size_t lane = 0; lane < keys.size(); ++lane) {
      lanes[lane].hash = hash_of(context_.layout, Keys::view(keys[lane]));
      directory_.prefetch(low_bits(lanes[lane].hash.bits, state_.depth));
    }
    for (Target& target : lanes) target = locate(target.hash);
    for (const Target& target : lanes) {
      const Bucket page = Bucket::fetch(context_, target.bucket);
      const Slot slot = page.next_match(target.hash.fingerprint, 0);
      if (slot < page.count()) page.prefetch_cell(slot);
    }
    ahead_is_valid_ = true;
  }

  [[gnu::flatten]] std::optional<Payload> seek(Key key, std::size_t lane) override {
    key_ = Keys::view(key);
    target_ =
        lane != kNoLane && ahead_is_valid_ ? ahead_[lane] : locate(hash_of(context_.layout, key_));
    page_ = find_page<Keys>(context_, target_.bucket, [&](const Bucket& page) {
      ++context_.counters.page_reads;
      slot_ = page.find(key_, target_.hash.fingerprint);
      return slot_.has_value();
    });
    spilled_ = false;
    if (page_) return page_->payload(*slot_);
    const std::optional<Payload> held = spill_.find(key);
    spilled_ = held.has_value();
    return held;
  }

  void put(Payload payload) override {
    directory_.repay();
    if (spilled_) return spill_.put(Key(key_), payload);
    const std::size_t bytes = Bucket::bytes_for(key_, payload);
    if (page_) {
      if (page_->overwrite(*slot_, page_->payload(*slot_), payload)) return;
      remove();
    }
    // If the old entry's page is too full for the new one, it is not left empty.
    if (!page_ || !page_->has_room_for(bytes)) {
      page_.reset();
      page_ = page_with_room(bytes);
      if (!page_) return spill_.put(Key(key_), payload);
    }
    page_->append(key_, target_.hash.fingerprint, payload);
    ++state_.records;
    state_.record_bytes += bytes;
  }

  void erase() override {
    directory_.repay();
    bool leaves_a_gap = false;
    bool sparse = false;
    if (spilled_) {
      spill_.erase(Key(key_));
    } else {
      remove();
      const bool chained = page_->id() != target_.bucket || page_->next() != PageId::kNone;
      leaves_a_gap = chained && page_->count() == 0;
      sparse = resizer_.is_sparse(*page_);
      page_.reset();
    }
    if (!sparse && !resizer_.is_oversized()) return;

    ahead_is_valid_ = false;
    if (leaves_a_gap) resizer_.repack(target_.hash.bits);
    if (sparse) resizer_.merge_upwards(target_.hash.bits);
    resizer_.fold();
  }

  // In the order of the directory, each bucket at its first entry, and then the spill tree.
  bool scan(Cursor& cursor, const Visitor& visit) override {
    bool wanted = true;
    while (!cursor.started && (cursor.page != PageId::kNone || enter_next_bucket(cursor))) {
      const Bucket page = Bucket::fetch(context_, cursor.page);
      for (; cursor.slot < page.count(); ++cursor.slot) {
        if (!wanted) return true;
        wanted = visit_one(visit, {Key(page.key(cursor.slot)), page.payload(cursor.slot)});
      }
      ++context_.counters.page_reads;
      if (++cursor.pages_passed > state_.record_pages) fail_misplaced(page.id());
      cursor.page = page.next();
      cursor.slot = 0;
    }
    return wanted ? spill_.scan(cursor, visit) : !spill_.empty();
  }

  void check(Inspection& inspection) override { Checker<Keys>(context_, inspection).run(); }

  void sketch(Sketcher& sketcher) override {
    Sketch& sketch = sketcher.sketch();
    const std::uint64_t shown = std::min<std::uint64_t>(directory_.size(), sketcher.limits().width);
    LevelSketch& buckets = sketch.levels.emplace_back();
    for (std::uint64_t entry = 0; entry < shown; ++entry) {
      const PageId first = directory_.at(entry);
      sketch.directory.push_back(number(first));
      if (!directory_.is_first_for_its_bucket(entry)) continue;
      PageSketch& bucket = buckets.pages.emplace_back(PageSketch{
          .id = number(first), .local_depth = Bucket::fetch(context_, first).local_depth()});
      find_page<Keys>(context_, first, [&](const Bucket& page) {
        for (Slot slot = 0; slot < page.count(); ++slot)
          sketcher.add_key(bucket, Key(page.key(slot)));
        if (page.id() != first) ++bucket.overflow_pages;
        return false;
      });
    }
    buckets.cut_off = buckets.pages.size() < state_.buckets;
  }

 private:
  // Where a key belongs.
  struct Target {
    Hash hash;
    PageId bucket;
  };

  Target locate(Hash hash) const {
    const PageId bucket = directory_.at(low_bits(hash.bits, state_.depth));
    context_.pages.template prefetch<kBucketPrefetchBytes>(bucket);
    return {hash, bucket};
  }

  // Splits the key's bucket until it has room, or else chains a page to it if it may.
  std::optional<Bucket> page_with_room(std::size_t bytes) {
    std::size_t pages = 0;
    const auto has_room = [&](const Bucket& page) {
      ++pages;
      return page.has_room_for(bytes);
    };
    for (;; pages = 0) {
      if (auto page = find_page<Keys>(context_, target_.bucket, has_room)) return page;
      if (!resizer_.can_split(target_.bucket, target_.hash.bits)) break;
      ahead_is_valid_ = false;
      resizer_.split(target_.bucket, target_.hash.bits);
      target_ = locate(target_.hash);
    }
    if (!may_lengthen<Keys>(pages)) return std::nullopt;
    Bucket first = Bucket::fetch(context_, target_.bucket);
    Bucket fresh = Bucket::create(context_, 0);
    fresh.set_next(first.next());
    first.set_next(fresh.id());
    return fresh;
  }

  void remove() {
    --state_.records;
    state_.record_bytes -= page_->entry_bytes(*slot_);
    page_->erase(*slot_);
  }

  bool enter_next_bucket(Cursor& cursor) const {
    while (cursor.directory_entry < directory_.size()) {
      const std::uint64_t entry = cursor.directory_entry++;
      if (!directory_.is_first_for_its_bucket(entry)) continue;
      cursor.page = directory_.at(entry);
      return true;
    }
    return false;
  }

  Context& context_;
  IndexState& state_;
  Directory directory_;
  Resizer<Keys> resizer_;
  Spill spill_;

  // From the last look_ahead().
  std::array<Target, kLanes> ahead_{};
  bool ahead_is_valid_ = false;

  // From the last seek(). The page is the one that holds the key.
  Keys::View key_{};
  Target target_{};
  std::optional<Bucket> page_;
  std::optional<Slot> slot_;
  bool spilled_ = false;
};

}  // namespace
}  // namespace hash

template <typename Keys>
[[gnu::flatten]] bool look_up_in_hash_table(Context& context, typename Keys::View key,
                                            std::string& value) {
  const hash::Hash hash = hash::hash_of(context.layout, key);
  const PageId first = hash::Directory(context).at(hash::low_bits(hash.bits, context.state.depth));
  const auto copy_if_there = [&](const Bucket<Keys>& page) {
    page.prefetch_entries();
    ++context.counters.page_reads;
    const std::optional<Slot> slot = page.find(key, hash.fingerprint);
    if (slot) copy_value(context, page.payload(*slot), value);
    return slot.has_value();
  };
  if (hash::find_page<Keys>(context, first, copy_if_there)) return true;
  hash::Spill spill(context);
  const std::optional<Payload> spilled = spill.find(Key(key));
  if (spilled) copy_value(context, *spilled, value);
  return spilled.has_value();
}

template bool look_up_in_hash_table<IntegerKeys>(Context&, IntegerKeys::View, std::string&);
template bool look_up_in_hash_table<ByteKeys>(Context&, ByteKeys::View, std::string&);

void with_hash_table(Context& context, Callback<Structure> use) {
  with_key_type<hash::Table>(context, use);
}

}  // namespace keyleaf::index
