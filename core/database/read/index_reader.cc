#include "database/read/index_reader.h"

#include <shared_mutex>

#include "database/catalogue/validation.h"
#include "database/read/scanner.h"
#include "index/look_up.h"
#include "index/records.h"
#include "index/sketcher.h"
#include "keyleaf/index.h"

namespace keyleaf {
namespace database {
namespace {

std::optional<bool> search_in(Session&& session, const Key& key, std::string& value) {
  try {
    return index::look_up(session.context(), key, value);
  } catch (const storage::NotCached&) {
    session.leave_uncounted();  // The search will be made again.
    return std::nullopt;
  }
}

// How full this many pages of records are.
double fill_of(const index::Layout& layout, const index::IndexState& state, std::uint64_t pages) {
  const bool by_count = layout.order != 0;
  return static_cast<double>(by_count ? state.records : state.record_bytes) /
         static_cast<double>(pages * (by_count ? layout.max_entries : layout.capacity));
}

}  // namespace

void answer_not_found(const Batch::Section& section, Answers& answers) {
  for (std::size_t position = section.begin; position < section.end; ++position) {
    answers.add({Outcome::kNotFound});
  }
}

IndexInfo IndexReader::info() const {
  if (!index_) return {.name = std::string(kDefaultIndex), .unborn = true};
  return index_->info(state());
}

IndexStats IndexReader::stats(Reset reset) const {
  if (!index_) return {.info = info()};
  const index::IndexState now = state();
  IndexStats stats{.info = index_->info(now),
                   .counters = index_->statistics.counters(reset),
                   .latency = index_->statistics.latency(reset),
                   .pages = now.pages,
                   .fill_factor = fill_of(index_->layout, now, now.record_pages),
                   .left_out = now.left_out};
  if (index_->layout.kind == IndexKind::kHash) {
    stats.global_depth = now.depth;
    stats.buckets = now.buckets;
    stats.load_factor = fill_of(index_->layout, now, now.buckets);
  } else {
    stats.height = now.depth;
  }
  return stats;
}

std::optional<bool> IndexReader::search(const Key& key, std::string& value, storage::Fetch how,
                                        Revision* seen) const {
  validate_key(definition(), key);
  if (index_ && !is_frozen()) [[likely]] {
    const std::shared_lock lock(index_->lock(), std::try_to_lock);
    if (lock && index_->subject().deadlines.keys() == 0) [[likely]] {
      if (seen != nullptr) *seen = live_->revision();
      return search_in(Session(pool_, *index_, how), key, value);
    }
  }
  return search_with_care(key, value, how, seen);
}

// For a snapshot, a writer in the way, or keys that expire.
[[gnu::noinline]] std::optional<bool> IndexReader::search_with_care(const Key& key,
                                                                    std::string& value,
                                                                    storage::Fetch how,
                                                                    Revision* seen) const {
  if (seen != nullptr) *seen = revision_;
  if (!index_) return false;
  if (is_frozen()) return search_in(frozen_session(how), key, value);

  const bool may_wait = how != storage::Fetch::kCachedOnly;
  for (bool has_caught_up = false;; has_caught_up = true) {
    if (has_caught_up) expiry_->catch_up();
    std::shared_lock lock(index_->lock(), std::try_to_lock);
    if (!lock && !may_wait) return std::nullopt;
    if (!lock) lock.lock();
    LiveSession live = session(how);
    if (has_caught_up || !may_be_overdue(live, key)) {
      if (seen != nullptr) *seen = live_->revision();
      return search_in(std::move(live), key, value);
    }
    if (!may_wait) return std::nullopt;
  }
}

// So that while many keys expire, a search for any other waits for nothing.
bool IndexReader::may_be_overdue(LiveSession& session, const Key& key) const {
  if (!is_behind()) return false;
  if (index_->base) return true;
  try {
    const std::optional<End> end = session.end_of(key);
    return end && !index_->deadlines.expired.includes(*end) && expiry_->is_overdue(*end);
  } catch (const storage::NotCached&) {
    return true;
  }
}

std::optional<Lifetime> IndexReader::lifetime(const Key& key, Revision* seen) const {
  validate_key(definition(), key);
  require_lifetimes(definition());
  if (is_frozen()) fail(ErrorCode::kFailedPrecondition, "nothing expires in a snapshot");
  if (seen != nullptr) *seen = revision_;
  if (!index_) return std::nullopt;

  catch_up();
  const std::shared_lock lock(index_->lock());
  if (seen != nullptr) *seen = live_->revision();
  LiveSession live = session();
  bool found = false;
  index::with_records(live.context(),
                      [&](index::Records& records) { found = records.size_of(key).has_value(); });
  if (!found) return std::nullopt;
  const std::optional<End> end = live.end_of(key);
  if (!end) return Lifetime{};
  const WallTime now = std::max(expiry_->now(), expiry_->wall_time());
  return Lifetime{time_left(expiry_->deadline_of(*end), now), end->lease};
}

Sketch IndexReader::sketch(const SketchLimits& limits) const {
  if (limits.levels == 0 || limits.width == 0 || limits.keys == 0 ||
      limits.width > limits::kMaxSketchWidth || limits.keys > limits::kMaxSketchKeys) {
    fail(ErrorCode::kInvalidArgument,
         "a sketch has at least 1 level, 1 to {} nodes a level and 1 to {} keys a node",
         limits::kMaxSketchWidth, limits::kMaxSketchKeys);
  }
  if (!index_) return {.info = info()};
  const auto draw = [&](Session&& session) {
    session.leave_uncounted();
    index::Context& context = session.context();
    Sketch sketch{.info = info(), .depth = context.state.depth};
    index::Sketcher sketcher(context.layout, limits, sketch);
    index::with_structure(context,
                          [&](index::Structure& structure) { structure.sketch(sketcher); });
    return sketch;
  };
  if (is_frozen()) return draw(frozen_session(storage::Fetch::kScan));
  const std::shared_lock lock(index_->lock());
  return draw(Session(pool_, *index_, storage::Fetch::kScan));
}

}  // namespace database

Index::Index(std::shared_ptr<const database::IndexReader> reader) : reader_(std::move(reader)) {}

const IndexOptions& Index::options() const {
  static const IndexOptions kUnborn;
  return reader_->index() != nullptr ? reader_->definition()->options : kUnborn;
}

IndexInfo Index::info() const { return reader_->info(); }

[[gnu::flatten]] Result<bool> Index::search(const Key& key, std::string& value) const {
  return capture([&] { return *reader_->search(key, value, storage::Fetch::kNormal); });
}

Result<bool> Index::search(const Key& key, std::string& value, Revision& seen) const {
  return capture([&] { return *reader_->search(key, value, storage::Fetch::kNormal, &seen); });
}

Result<std::optional<Lifetime>> Index::lifetime(const Key& key, Revision* seen) const {
  return capture([&] { return reader_->lifetime(key, seen); });
}

std::optional<Result<bool>> Index::try_search(const Key& key, std::string& value) const {
  Revision seen{};
  return try_search(key, value, seen);
}

std::optional<Result<bool>> Index::try_search(const Key& key, std::string& value,
                                              Revision& seen) const {
  const auto found =
      capture([&] { return reader_->search(key, value, storage::Fetch::kCachedOnly, &seen); });
  if (!found) return Result<bool>(std::unexpect, found.error());
  if (!*found) return std::nullopt;
  return Result<bool>(**found);
}

Result<Scan> Index::scan(const ScanOptions& options) const {
  return capture([&] { return Scan(std::make_unique<database::Scanner>(reader_, options)); });
}

Result<Sketch> Index::sketch(const SketchLimits& limits) const {
  return capture([&] { return reader_->sketch(limits); });
}

IndexStats Index::stats() const { return reader_->stats(database::Reset::kNo); }

IndexStats Index::reset_stats() const { return reader_->stats(database::Reset::kYes); }

void Index::record_latency(std::chrono::nanoseconds duration) const {
  if (reader_->index() != nullptr) reader_->index()->statistics.add(duration);
}

}  // namespace keyleaf
