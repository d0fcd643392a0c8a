#include "database/read/scanner.h"

#include <limits>
#include <shared_mutex>
#include <tuple>

#include "database/catalogue/validation.h"
#include "index/records.h"

namespace keyleaf {
namespace database {
namespace {

// One step's work, which is also the longest that a scan holds the lock.
constexpr std::uint64_t kStepRecords = 1024;
constexpr std::size_t kStepBytes = limits::kMiB;

// A token is this byte, the direction, the stored key's type and that key.
constexpr std::uint8_t kTokenVersion = 1;

void require_salvageable(const Definition* index, bool is_partial) {
  if (is_partial) {
    fail(ErrorCode::kInvalidArgument,
         "damage can be skipped only going forward through a whole index");
  }
  if (index == nullptr || !index->options.on) return;
  fail(ErrorCode::kFailedPrecondition,
       "index {} is a secondary index, and has no records of its own to save (dump its base, {})",
       index::quote(index->name), index::quote(*index->options.on));
}

}  // namespace

Scanner::Scanner(std::shared_ptr<const IndexReader> reader, const ScanOptions& options)
    : reader_(std::move(reader)),
      keys_only_(options.keys_only),
      skips_damage_(options.skip_damaged),
      remaining_(options.limit == 0 ? std::numeric_limits<std::uint64_t>::max() : options.limit),
      exhausted_(reader_->index() == nullptr) {
  const KeyRange& range = options.range;
  const bool is_partial =
      options.reverse || range.start || range.end || range.prefix || !options.resume_token.empty();
  if (is_partial || !options.any_order) require_order(reader_->definition());
  if (skips_damage_) require_salvageable(reader_->definition(), is_partial);
  validate_range(reader_->definition(), range);
  if (exhausted_) return;
  cursor_.bounds = index::stored_bounds(reader_->index()->layout, index::Bounds::of(range));
  cursor_.reverse = options.reverse;
  if (!options.resume_token.empty()) resume_after(options.resume_token);
}

void Scanner::resume_after(std::string_view token) {
  const Result<Key> last = capture([&] {
    Decoder in(token, "the token");
    in.require(in.fixed<std::uint8_t>() == kTokenVersion && in.flag() == cursor_.reverse);
    const Key key = decode_typed_key(in);
    in.require(in.done() && key.type() == reader_->index()->layout.key_type);
    return key;
  });
  if (!last) {
    fail(ErrorCode::kInvalidArgument,
         "the resume token is not from a range of this index in this direction");
  }
  if (cursor_.reverse) {
    cursor_.bounds.reduce_upper(*last, false);
  } else {
    cursor_.bounds.raise_lower(*last, false);
  }
}

std::string Scanner::resume_token() const {
  std::string token;
  if (exhausted_ || !cursor_.last || reader_->index()->layout.kind == IndexKind::kHash)
    return token;
  Encoder out(token);
  out.fixed(kTokenVersion);
  out.fixed(static_cast<std::uint8_t>(cursor_.reverse));
  encode_typed(out, cursor_.last->view());
  return token;
}

Result<bool> Scanner::next(const Scan::Visitor& visit) {
  // A step that failed has lost its place, so its error stands.
  if (status_ && has_more()) status_ = capture([&] { advance(visit); });
  if (!status_ || !has_more()) pages_.reset();
  if (!status_) return std::unexpected(status_.error());
  return has_more();
}

void Scanner::take_snapshot() {
  const OpenIndex& index = *reader_->index();
  const bool has_one_owner = !index.base && index.deadlines.keys() == 0;
  pages_ = reader_->pool().snapshot(has_one_owner ? index.contents.owner : OwnerId::kNone);
  frozen_ = std::make_unique<FrozenIndex>(reader_->freeze());
}

void Scanner::salvage_some(const Scan::Visitor& visit) {
  storage::BufferPool& pool = reader_->pool();
  // A step of its own, since the caller may hold the lock for the whole of the first.
  if (!reader_->is_frozen() && !pages_) {
    reader_->catch_up();
    const std::shared_lock lock(reader_->index()->lock());
    revision_ = reader_->revision();
    return take_snapshot();
  }
  if (!salvage_) {
    const FrozenIndex& frozen = pages_ ? *frozen_ : reader_->frozen();
    const storage::PageSnapshot& snapshot = pages_ ? *pages_ : reader_->frozen_pages();
    salvage_ = std::make_unique<SalvageReader>(
        pool, frozen, snapshot,
        std::move(pool.pages_by_owner(snapshot.epoch())[frozen.contents.owner]));
  }
  exhausted_ = !salvage_->next([&](Key key, Value value, const std::optional<End>& /*end*/) {
    --remaining_;
    return visit(key, keys_only_ ? Value{} : value) && remaining_ > 0;
  });
}

void Scanner::advance(const Scan::Visitor& visit) {
  if (skips_damage_) return salvage_some(visit);
  storage::BufferPool& pool = reader_->pool();
  OpenIndex& index = *reader_->index();
  constexpr storage::Fetch kScan = storage::Fetch::kScan;
  if (reader_->is_frozen()) return step(reader_->frozen_session(kScan).context(), visit);
  if (pages_) return step(LiveSession(pool, *frozen_, *pages_, kScan).context(), visit);

  reader_->catch_up();
  const std::shared_lock lock(index.lock());
  revision_ = reader_->revision();
  step(reader_->session().context(), visit);
  if (has_more()) take_snapshot();
}

Result<bool> Scanner::try_all(const Scan::Visitor& visit) {
  if (!status_) return std::unexpected(status_.error());
  if (!has_more()) return true;
  OpenIndex& index = *reader_->index();
  // These may pass any number of pages or directory entries on the way to the next record.
  const bool may_wander = index.layout.lazy_delete || index.layout.kind == IndexKind::kHash;
  if (may_wander || skips_damage_ || reader_->is_frozen() || pages_) return false;
  if (reader_->is_behind()) return false;
  const std::shared_lock lock(index.lock(), std::try_to_lock);
  if (!lock) return false;
  revision_ = reader_->revision();

  auto place = std::tuple(cursor_, remaining_, exhausted_);
  Result<bool> finished = capture([&] { return finish_from_cache(visit); });
  if (!finished.value_or(false)) std::tie(cursor_, remaining_, exhausted_) = std::move(place);
  return finished;
}

// Work that is to be done again goes uncounted.
bool Scanner::finish_from_cache(const Scan::Visitor& visit) {
  LiveSession session = reader_->session(storage::Fetch::kCachedOnly);
  try {
    step(session.context(), visit);
  } catch (const storage::NotCached&) {
    session.leave_uncounted();
    return false;
  }
  if (has_more()) session.leave_uncounted();
  return !has_more();
}

void Scanner::step(index::Context& context, const Scan::Visitor& visit) {
  const std::uint64_t stop_at = remaining_ - std::min(remaining_, kStepRecords);
  std::size_t bytes = 0;
  cursor_.expected = remaining_ - stop_at;
  index::with_records(context, [&](index::Records& records) {
    exhausted_ =
        !records.scan(cursor_, keys_only_, [&, stop_at](const Key& key, const Value& value) {
          --remaining_;
          bytes += value.bytes.size();
          return visit(key, value) && remaining_ > stop_at && bytes < kStepBytes;
        });
  });
}

}  // namespace database

Scan::Scan(std::unique_ptr<database::Scanner> scanner) : scanner_(std::move(scanner)) {}
Scan::Scan(Scan&& other) noexcept = default;
Scan& Scan::operator=(Scan&& other) noexcept = default;
Scan::~Scan() = default;

Result<bool> Scan::next(const Visitor& visit) { return scanner_->next(visit); }

Result<bool> Scan::try_all(const Visitor& visit) { return scanner_->try_all(visit); }

const std::optional<Key>& Scan::base_key() const { return scanner_->base_key(); }

std::string Scan::resume_token() const { return scanner_->resume_token(); }

Revision Scan::revision() const { return scanner_->revision(); }

Losses Scan::losses() const { return scanner_->losses(); }

}  // namespace keyleaf
