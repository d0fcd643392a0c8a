#include "database/apply/checks.h"

#include "database/expiry/live_session.h"
#include "keyleaf/limits.h"
#include "storage/checksum.h"

namespace keyleaf {

// Each checksum covers its input's length, so no two lists of records run together alike.
void ReadDigest::add(Key key, Value value, const std::optional<Key>& base_key) {
  if (base_key) hash = checksum(base_key->bytes(), checksum(base_key->integer(), hash));
  ++records;
  bytes += value.bytes.size();
  hash = checksum(value.bytes, checksum(key.bytes(), checksum(key.integer(), hash)));
}

}  // namespace keyleaf

namespace keyleaf::database {
namespace {

// A check reads little more than the request says that it should find, so its work is bounded by
// the limits on the request. Once the checks have met too much else, in expired keys or in large
// values that they did not expect, the rest of them fail unread.
class Checker {
 public:
  Checker(const State& state, Clock clock) : state_(state), clock_(clock) {}

  // Each returns whether the check holds, and if not may say what it found.
  bool holds(const KeyCheck& check, const IndexPointer& index, FailedCheck& found) {
    if (is_spent()) return false;
    const auto* const presence = std::get_if<Presence>(&check.expected);
    bool matches = presence != nullptr && *presence == Presence::kAbsent;
    read(index, [&](index::Records& records) {
      const std::optional<std::size_t> size = records.size_of(check.key);
      if (!size) return;
      matches = presence != nullptr ? !matches : has_value(records, index->layout, check, *size);
      found.found = true;
      if (matches || *size > room_) return;
      room_ -= *size;
      records.search(check.key, found.value.emplace());
      found.is_record = index->layout.fields != 0;
    });
    return matches;
  }

  bool holds(const RangeCheck& check, const IndexPointer& index, FailedCheck& /*found*/) {
    if (is_spent()) return false;
    ReadDigest seen;
    bool is_decided = false;
    index::Cursor cursor{.reverse = check.reverse, .expected = check.digest.records + 1};
    const auto add = [&](Key key, Value value) {
      seen.add(key, value, cursor.base_key);
      is_decided = seen.records == check.limit || seen.records > check.digest.records ||
                   seen.bytes > check.digest.bytes;
      return !is_decided;
    };
    read(index, [&](index::Records& records) {
      cursor.bounds = index::stored_bounds(index->layout, index::Bounds::of(check.range));
      while (records.scan(cursor, check.keys_only, add) && !is_decided &&
             hidden_ + records.hidden() < limits::kMaxCheckedRecords) {
      }
    });
    unexpected_bytes_ += seen.bytes - std::min(seen.bytes, check.digest.bytes);
    return !is_spent() && seen == check.digest;
  }

  bool holds(const LeaseCheck& check, const IndexPointer& /*index*/, FailedCheck& /*found*/) const {
    return state_.expiry.is_alive(check.lease, clock_);
  }

  bool holds(const LockCheck& check, const IndexPointer& /*index*/, FailedCheck& /*found*/) const {
    return state_.expiry.is_alive(state_.expiry.locks().holder(check.lock, check.token), clock_);
  }

 private:
  bool is_spent() const {
    return hidden_ >= limits::kMaxCheckedRecords || unexpected_bytes_ >= limits::kMaxCheckedBytes;
  }

  // The unborn default index has nothing to read.
  template <typename Use>
  void read(const IndexPointer& index, Use use) {
    if (!index) return;
    LiveSession session(state_.pool, *index, state_.expiry, clock_);
    index::with_records(session.context(), [&](index::Records& records) {
      use(records);
      hidden_ += records.hidden();
    });
  }

  bool has_value(index::Records& records, const index::Layout& layout, const KeyCheck& check,
                 std::size_t size) {
    if (const auto* const expected = std::get_if<Value>(&check.expected)) {
      return size == expected->bytes.size() && records.search(check.key, value_) &&
             value_ == expected->bytes;
    }
    const auto& expected = std::get<ReadDigest>(check.expected);
    if (size != expected.bytes) return false;
    ReadDigest seen;
    if (!layout.is_secondary()) {
      records.search(check.key, value_);
      seen.add(check.key, Value{value_});
      return seen == expected;
    }
    index::Cursor cursor{index::stored_bounds(layout, index::Bounds::of({check.key, check.key}))};
    const auto add_first = [&](Key /*key*/, Value value) {
      seen.add(check.key, value, cursor.base_key);
      return false;
    };
    while (records.scan(cursor, false, add_first) && seen.records == 0) continue;
    return seen == expected;
  }

  const State& state_;
  Clock clock_;
  std::string value_;
  std::size_t room_ = limits::kMaxFoundBytes;
  std::uint64_t hidden_ = 0;
  std::uint64_t unexpected_bytes_ = 0;
};

bool is_conditional(Action action) {
  return action != Action::kSearch && action != Action::kInsert && action != Action::kDelete;
}

}  // namespace

std::vector<FailedCheck> failed_checks(const State& state, std::span<const Check> checks,
                                       std::span<const IndexPointer> indexes, Clock clock) {
  std::vector<FailedCheck> failed;
  Checker checker(state, clock);
  for (std::size_t position = 0; position < checks.size(); ++position) {
    FailedCheck found{position};
    const auto holds = [&](const auto& check) {
      return checker.holds(check, indexes[position], found);
    };
    if (!std::visit(holds, checks[position])) failed.push_back(std::move(found));
  }
  return failed;
}

bool may_fail(const Batch& batch, std::span<const IndexPointer> indexes) {
  for (const IndexPointer& index : indexes) {
    if (index && index->has_unique_secondary()) return true;
  }
  for (std::size_t position = 0; position < batch.size(); ++position) {
    if (is_conditional(batch[position].action) || batch.lifetime(position).lease != LeaseId::kNone)
      return true;
  }
  return false;
}

std::optional<std::size_t> first_failure(const Batch& batch, const Answers& answers) {
  for (std::size_t position = 0; position < batch.size(); ++position) {
    switch (answers[position].outcome) {
      case Outcome::kNotFound:
        if (is_conditional(batch[position].action)) return position;
        break;
      case Outcome::kExists:
      case Outcome::kMismatch:
      case Outcome::kNotANumber:
      case Outcome::kOverflow:
      case Outcome::kNotUnique:
      case Outcome::kNoLease: return position;
      default: break;
    }
  }
  return std::nullopt;
}

}  // namespace keyleaf::database
