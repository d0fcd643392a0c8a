#include "index/inspection.h"

#include "index/records.h"
#include "index/secondary/build.h"

namespace keyleaf::index {

Inspection::Inspection(Context& context, OwnerId owner, std::span<const OwnerId> owners,
                       Reporter report, std::stop_token stop)
    : context_(context),
      owner_(owner),
      owners_(owners),
      report_(std::move(report)),
      stop_(std::move(stop)),
      values_(context),
      visited_(owners.size()) {}

const IndexState& Inspection::run() {
  attempt([this] {
    with_structure(context_, [this](Structure& structure) { structure.check(*this); });
    heap_.finish(context_, *this);
    if (complete_ && context_.base != nullptr) compare_with_base();
  });
  // What lies beyond damage is not lost to the accounts, only unreachable.
  if (complete_) compare_totals();
  return found_;
}

bool Inspection::attempt(const std::function<void()>& step) {
  const Result<> result = capture(step);
  if (result) return true;
  if (result.error().code != ErrorCode::kDataLoss) throw Fault(result.error());
  report_(result.error().message);
  complete_ = false;
  return false;
}

bool Inspection::expect(bool condition, PageId page, std::string_view problem) {
  if (!condition) report_(fmt::format("page {} {}", number(page), problem));
  return condition;
}

void Inspection::require_not_cancelled() const {
  if (stop_.stop_requested()) fail(ErrorCode::kCancelled, "the check was cancelled");
}

std::optional<storage::Page> Inspection::visit(PageId id) {
  require_not_cancelled();
  const bool owned = number(id) < owners_.size() && owners_[number(id)] == owner_;
  if (!expect(owned, id, "is linked to, but is free or another index's") ||
      !expect(!visited_[number(id)], id, "is used twice")) {
    complete_ = false;
    return std::nullopt;
  }
  visited_[number(id)] = true;
  ++found_.pages;

  std::optional<storage::Page> page;
  attempt([&] {
    const std::uint64_t misses = context_.pages.misses();
    page = context_.pages.fetch(id);
    // A cached copy would hide damage until the day that it is evicted.
    if (context_.pages.misses() == misses) context_.pages.verify_on_disk(id);
  });
  return page;
}

void Inspection::visit_record(PageId page, Key key, Payload payload) {
  const Layout& layout = context_.layout;
  ++found_.records;
  expect(layout.entry_overhead(key.bytes().size()) + payload.bytes.size() <= layout.max_entry_bytes,
         page, "holds an oversized entry");
  expect(!layout.duplicates || sequence_of(key) < context_.state.next_sequence, page,
         "holds a duplicate from the future");
  if (!values_.check(payload, *this, heap_) || layout.fields == 0 || layout.is_secondary()) return;
  const std::string_view record = values_.load(payload);
  expect(record.size() == layout.fields * sizeof(std::int32_t) &&
             load<std::int32_t>(record.data()) == user_key(layout, key, key_buffer_).integer(),
         page, "holds a record that does not match its key or field count");
}

// If it has every entry that its base calls for, and no more than so many, they agree.
void Inspection::compare_with_base() {
  const Layout& layout = context_.layout;
  std::uint64_t entries = 0;
  with_structure(context_, [&](Structure& structure) {
    found_.left_out = for_each_entry(layout, *context_.base, [&](std::string_view entry) {
      require_not_cancelled();
      ++entries;
      const Key stored = stored_key_of(layout, entry);
      if (structure.seek(stored, kNoLane)) return;
      report_(fmt::format("it disagrees with its base about key {} (drop it, and create it again)",
                          quote(base_key_of(layout, stored))));
    });
  });
  if (found_.records == entries) return;
  report_(fmt::format("it has {} entries, but its base calls for {}", found_.records, entries));
}

void Inspection::compare_totals() {
  for (std::uint32_t id = 0; id < owners_.size(); ++id) {
    expect(owners_[id] != owner_ || visited_[id], PageId{id}, "is leaked: nothing links to it");
  }
  const auto compare = [this](std::string_view what, std::uint64_t IndexState::* total) {
    if (context_.state.*total == found_.*total) return;
    report_(fmt::format("the catalogue says {} {}, but there are {}", context_.state.*total, what,
                        found_.*total));
  };
  compare("records", &IndexState::records);
  compare("records left out", &IndexState::left_out);
  compare("pages", &IndexState::pages);
  compare("pages of records", &IndexState::record_pages);
  compare("bytes of entries", &IndexState::record_bytes);
  compare("buckets", &IndexState::buckets);
  compare("buckets of full depth", &IndexState::deepest_buckets);
}

}  // namespace keyleaf::index
