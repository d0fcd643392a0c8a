#include "database/history/events.h"

#include "database/catalogue/definition.h"
#include "keyleaf/limits.h"

namespace keyleaf::database {
namespace {

constexpr unsigned kEventKindMask = 0x07;
constexpr unsigned kKeyIsBytes = 0x08;
constexpr unsigned kAreRecords = 0x10;
constexpr unsigned kHasPrevious = 0x20;
constexpr unsigned kServesSecondaries = 0x40;

// Segments hold whole runs, so short runs fill them well.
constexpr std::size_t kRunBytes = limits::kKiB;
// Past this a commit's events leave out the values that only secondary indexes need. A small
// request may remove large records, and must not cost every watcher the history.
constexpr std::size_t kBytesForSecondaries = limits::kMaxCommitEventBytes / 2;
// A larger buffer is not kept for the next command.
constexpr std::size_t kSpareBytes = limits::kMiB;

}  // namespace

void Recorder::begin(Revision revision) {
  revision_ = revision;
  if (runs_.capacity() > kSpareBytes) std::string().swap(runs_);
  runs_.clear();
  run_start_ = 0;
  has_overflowed_ = false;
}

void Recorder::use_index(std::string_view name, bool has_secondaries) {
  if (run_start_ != 0 && name != index_) end_run();
  index_ = name;
  index_flags_ = has_secondaries ? kServesSecondaries : 0;
  omits_previous_ = false;
}

void Recorder::end_run() {
  if (run_start_ == 0) return;
  const auto size = static_cast<std::uint32_t>(runs_.size() - run_start_);
  store(runs_.data() + std::exchange(run_start_, 0) - sizeof size, size);
}

bool Recorder::make_room(std::size_t event_bytes) {
  if (run_start_ != 0 && runs_.size() - run_start_ + event_bytes <= kRunBytes) return true;
  end_run();
  has_overflowed_ = has_overflowed_ || runs_.size() > limits::kMaxCommitEventBytes;
  if (!is_on() || has_overflowed_) return false;
  Encoder out(runs_);
  out.varint(number(revision_));
  out.string(index_);
  out.fixed(std::uint32_t{0});
  run_start_ = runs_.size();
  return true;
}

void Recorder::give_up_on_secondaries() {
  add_for_whole_index(kUntoldChanges);
  index_flags_ = 0;
  omits_previous_ = true;
}

void Recorder::add(EventKind kind, const Key& key, const std::optional<Value>& value,
                   const std::optional<Value>& previous) {
  static constexpr Value kNothing;
  const Value& coming = value ? *value : kNothing;
  if (index_flags_ != 0 && runs_.size() > kBytesForSecondaries) give_up_on_secondaries();
  const bool has_previous = previous && !omits_previous_;
  const Value& going = has_previous ? *previous : kNothing;
  if (!make_room(key.bytes().size() + coming.bytes.size() + going.bytes.size())) return;
  Encoder out(runs_);
  out.fixed(static_cast<std::uint8_t>(
      number(kind) | index_flags_ | (key.type() == KeyType::kBytes ? kKeyIsBytes : 0) |
      (coming.is_record || going.is_record ? kAreRecords : 0) | (has_previous ? kHasPrevious : 0)));
  encode(out, key);
  if (value) out.string(coming.bytes);
  if (has_previous) out.string(going.bytes);
}

void Recorder::add_range_delete(const KeyRange& range) {
  if (!make_room(0)) return;
  Encoder out(runs_);
  out.fixed(static_cast<std::uint8_t>(number(EventKind::kDeleteRange) | index_flags_));
  encode(out, range);
}

void Recorder::add_for_whole_index(EventKind kind) {
  if (make_room(0)) runs_.push_back(static_cast<char>(number(kind) | index_flags_));
}

std::string_view Recorder::finish() {
  end_run();
  return runs_;
}

Run take_run(std::string_view& runs) {
  Decoder in(runs, "the history");
  const Revision revision{in.varint()};
  const std::string_view index = in.string();
  const auto size = in.fixed<std::uint32_t>();
  const std::string_view rest = in.rest();
  in.require(size <= rest.size());
  const Run run{revision, index, rest.substr(0, size), runs.size() - rest.size() + size};
  runs.remove_prefix(run.bytes);
  return run;
}

[[gnu::flatten]] void decode_event(Decoder& in, StoredEvent& stored) {
  const unsigned first = in.fixed<std::uint8_t>();
  stored.serves_secondaries = (first & kServesSecondaries) != 0;
  WatchEvent& event = stored.event;
  event.kind = static_cast<EventKind>(first & kEventKindMask);
  in.require(event.kind >= EventKind::kInsert && event.kind <= kUntoldChanges);
  event.value.reset();
  event.previous.reset();
  event.range.start.reset();
  event.range.end.reset();
  event.range.prefix.reset();
  if (event.kind == EventKind::kDeleteRange) event.range = decode_range(in);
  if (!has_key(event.kind)) {
    event.key = {};
    return;
  }
  const bool are_records = (first & kAreRecords) != 0;
  event.key = (first & kKeyIsBytes) != 0 ? Key(in.string()) : Key(in.fixed<std::int64_t>());
  if (event.kind == EventKind::kInsert) event.value.emplace(in.string(), are_records);
  if ((first & kHasPrevious) != 0) event.previous.emplace(in.string(), are_records);
}

}  // namespace keyleaf::database
