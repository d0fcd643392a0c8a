#include "server/cluster/wal/wal.h"

#include <algorithm>

#include "server/cluster/wal/files.h"
#include "storage/files/reserve.h"
#include "storage/log/log.h"

namespace keyleaf::server::cluster {
namespace {

// An entry counts for this much besides its data, which bounds the number in a log of some size.
constexpr std::uint64_t kEntryOverhead = 256;
// The log is trimmed by whole segments, so they are a share of the size at which that happens.
constexpr std::uint64_t kSegmentsToATrim = 4;
constexpr std::uint64_t kPaddingBytes = 256 * limits::kKiB;
constexpr std::uint64_t kWritesToAPadding = 16;

FileSystem::Path head_path(const Options& options) { return Wal::directory(options) / "head"; }

storage::LogFiles segments_of(const Options& options, std::uint64_t log_id) {
  return {*options.file_system, Wal::directory(options), log_id};
}

// On a full disk, the entries that will make room must still get into the log.
Options with_reserve(Options options) {
  options.file_system = storage::drawing_on(
      std::make_shared<storage::Reserve>(options.file_system, options.directory));
  return options;
}

WalPlace place_after(const storage::LogEnd& end) {
  return {number(end.segment), end.offset, number(end.last) + 1};
}

// The head file has vouched for the format, so a segment that seems foreign is damaged.
template <typename Read>
auto as_damage(Read read) {
  auto result = capture(read);
  if (!result && (result.error().code == ErrorCode::kFailedPrecondition ||
                  result.error().code == ErrorCode::kNotFound)) {
    result.error().code = ErrorCode::kDataLoss;
  }
  return unwrap(std::move(result));
}

void take_record(const WalRecord& record, WalPlace place, WalOutline& outline) {
  if (const auto* const reset = std::get_if<LogReset>(&record)) return outline.reset(reset->state);
  if (const auto* const state = std::get_if<HardState>(&record)) {
    outline.state = *state;
    return;
  }
  const Entry& entry = *std::get<EntryPointer>(record);
  if (!outline.slots.empty() && entry.index > outline.last() + 1) {
    fail(ErrorCode::kDataLoss, "the Raft log lacks the entry before {}", entry.index);
  }
  outline.add(entry, place);
}

// Terms never fall along a log, nor pass the node's own, and the snapshot is a point of that log.
bool has_terms_in_order(const WalOutline& outline) {
  const SnapshotPoint& snapshot = outline.state.snapshot;
  if (snapshot.index != 0 && snapshot.term == Term::kNone) return false;
  const Term at_snapshot = snapshot.index >= outline.first
                               ? outline.slots[snapshot.index - outline.first].term
                               : snapshot.term;
  const Term after_snapshot = snapshot.index < outline.last()
                                  ? outline.slots[snapshot.index + 1 - outline.first].term
                                  : snapshot.term;
  const Term last = outline.slots.empty() ? snapshot.term : outline.slots.back().term;
  return at_snapshot == snapshot.term && after_snapshot >= snapshot.term &&
         last <= outline.state.term &&
         std::ranges::is_sorted(outline.slots, {}, &WalOutline::Slot::term);
}

void require_whole(const Options& options, const WalOutline& outline) {
  const SnapshotPoint& snapshot = outline.state.snapshot;
  const bool has_members = snapshot.index != 0 || outline.configurations.contains(1);
  if (outline.state.term == Term::kNone || !has_members || outline.first > snapshot.index + 1 ||
      outline.last() < snapshot.index || snapshot.configuration_index > snapshot.index ||
      !has_terms_in_order(outline)) {
    fail(ErrorCode::kDataLoss, "the records in {} do not make a Raft log",
         Wal::directory(options).string());
  }
}

storage::LogContents load_outline(const Options& options, const WalHead& head,
                                  WalOutline& outline) {
  outline.log_id = head.log_id;
  const storage::LogContents contents = as_damage([&] {
    return storage::read_log(segments_of(options, head.log_id), Lsn{head.first - 1},
                             [&](std::string_view payload, const storage::LogEnd& start) {
                               take_record(decode_record(payload), place_after(start), outline);
                             });
  });
  if (number(contents.end.last) < head.synced) {
    fail(ErrorCode::kDataLoss, "the log in {} ends at record {}, though {} were synced",
         Wal::directory(options).string(), number(contents.end.last), head.synced);
  }
  if (outline.slots.empty()) outline.reset(outline.state);
  require_whole(options, outline);
  return contents;
}

// From the oldest segment, which says nothing of how many records there should be.
WalHead guess_head(const Options& options, const Error& otherwise) {
  const storage::LogFiles files = segments_of(options, 0);
  const std::vector<Lsn> segments = files.segments();
  if (segments.empty()) throw Fault(otherwise);
  std::string bytes =
      read_file(files.file_system, files.path(segments[0]), sizeof(storage::SegmentHeader));
  bytes.resize(sizeof(storage::SegmentHeader));
  return {load<storage::SegmentHeader>(bytes.data()).database_id, number(segments[0])};
}

std::vector<WalPlace> write_durably(storage::Log& log, std::span<const WalRecord> records,
                                    std::size_t padding = 0) {
  std::vector<WalPlace> places;
  for (const WalRecord& record : records) {
    places.push_back(place_after(log.end()));
    log.stage([&](Encoder& out) { encode_record(out, record); });
  }
  log.flush();
  // Only where many more writes of this size would fit, since those bytes are written twice.
  if (!places.empty() && (log.end().offset - places.front().offset) * kWritesToAPadding < padding)
    log.pad(padding);
  log.sync();
  return places;
}

}  // namespace

void WalOutline::add(const Entry& entry, WalPlace place) {
  if (slots.empty() || entry.index < first) first = entry.index;
  slots.resize(entry.index - first);
  configurations.erase(configurations.lower_bound(entry.index), configurations.end());
  if (entry.kind == EntryKind::kConfiguration) {
    configurations[entry.index] = decode_configuration(entry.data);
  }
  const std::uint64_t before = slots.empty() ? start_bytes : slots.back().end_bytes;
  slots.push_back({entry.term, before + kEntryOverhead + entry.data.size(), place});
}

void WalOutline::reset(const HardState& given) {
  state = given;
  first = state.snapshot.index + 1;
  slots.clear();
  configurations.clear();
}

bool Wal::exists(const Options& options) {
  return file_exists(*options.file_system, head_path(options));
}

void Wal::remove(const Options& options) {
  remove_file(*options.file_system, head_path(options));
  empty_directory(*options.file_system, directory(options));
}

void Wal::create(const Options& options, std::span<const WalRecord> records) {
  remove(options);
  const storage::LogFiles segments = segments_of(options, options.environment->random());
  storage::Log::create_segment(segments, Lsn{1});
  storage::Log log(segments, storage::read_log(segments, Lsn{0}, {}));
  write_durably(log, records);
  HeadFile::create(*options.file_system, head_path(options),
                   {.log_id = segments.database_id, .synced = records.size()});
}

void Wal::salvage(const Options& options, WalOutline& outline) {
  WalHead head;
  const Result<> read = capture([&] {
    as_damage([&] { head = HeadFile(*options.file_system, head_path(options)).head(); });
  });
  load_outline(options, read ? head : guess_head(options, read.error()), outline);
  unwrap(read);
}

std::vector<EntryPointer> Wal::read(const Options& options, std::uint64_t log_id,
                                    std::span<const WalPlace> places) {
  std::vector<EntryPointer> entries;
  const auto keep = [&](std::string_view payload, const storage::LogEnd& /*start*/) {
    entries.push_back(std::get<EntryPointer>(decode_record(payload)));
  };
  while (entries.size() < places.size()) {
    std::vector<storage::LogEnd> starts;
    for (const WalPlace& place : places.subspan(entries.size())) {
      if (place.segment != places[entries.size()].segment) break;
      starts.push_back({Lsn{place.segment}, place.offset, Lsn{place.record - 1}});
    }
    as_damage([&] { storage::reread_records(segments_of(options, log_id), starts, keep); });
  }
  return entries;
}

Wal::Wal(Options options, WalOutline& outline)
    : options_(with_reserve(std::move(options))),
      head_(*options_.file_system, head_path(options_)) {
  const storage::LogContents contents = load_outline(options_, head_.head(), outline);
  log_ = std::make_unique<storage::Log>(segments_of(options_, outline.log_id), contents);
  seal();
}

Wal::~Wal() = default;

// The head hears of the sync before anyone else does, so it covers all that is acknowledged.
std::vector<WalPlace> Wal::append(std::span<const WalRecord> records) {
  const std::uint64_t segment_bytes = options_.checkpoint_log_bytes / kSegmentsToATrim;
  if (log_->end().offset > segment_bytes) log_->start_segment();
  std::vector<WalPlace> places =
      write_durably(*log_, records, std::min(segment_bytes, kPaddingBytes));
  head_.note({head_.head().log_id, head_.head().first, number(log_->end().last)});
  return places;
}

void Wal::seal() {
  head_.save({head_.head().log_id, head_.head().first, number(log_->end().last)});
}

void Wal::release(std::uint64_t segment) {
  if (segment <= head_.head().first) return;
  head_.save({head_.head().log_id, segment, head_.head().synced});
  log_->remove_through(Lsn{segment - 1}, 0);
}

}  // namespace keyleaf::server::cluster
