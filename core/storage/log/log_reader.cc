#include "storage/log/log_reader.h"

#include <optional>
#include <string>

#include "storage/checksum.h"
#include "storage/encoding.h"
#include "storage/log/log_parity.h"

namespace keyleaf::storage {
namespace {

class SegmentReader {
 public:
  SegmentReader(const LogFiles& files, Lsn first, std::size_t read_ahead = kReadAhead)
      : read_ahead_(std::min(read_ahead, kReadAhead)),
        path_(files.path(first)),
        database_id_(files.database_id),
        file_(unwrap(files.file_system.open(path_, OpenMode::kRead))),
        size_(unwrap(file_->size())) {
    std::string bytes(sizeof(SegmentHeader), '\0');
    unwrap(file_->read(0, bytes));
    const auto header = load<SegmentHeader>(bytes.data());
    header_status_ = capture([&] {
      require_signature(header.signature, kLogMagic, path_, "log");
      if (header.database_id == database_id_ && header.first == first && size_ >= sizeof header) {
        return;
      }
      fail(ErrorCode::kDataLoss, "{} is damaged or belongs to another database", path_.string());
    });
    const bool is_format_1 = header.signature.magic == kLogMagic && header.signature.version == 1 &&
                             header.checksum == 0;
    const bool is_as_written = is_format_1 || header.checksum == checksum_of(header);
    if (is_as_written || size_ < sizeof header) require_sound_header();
  }

  std::uint64_t size() const { return size_; }
  // The records have checksums of their own, so they can be read without it.
  bool has_damaged_header() const { return !header_status_; }
  void require_sound_header() const { unwrap(header_status_); }

  struct Record {
    std::string_view payload;
    bool follows_a_sync;
  };

  // Record `lsn`, if it is at the offset and intact.
  std::optional<Record> record_at(std::uint64_t offset, Lsn lsn) {
    const auto header = header_at(offset);
    if (!header || header->lsn != lsn) return std::nullopt;
    const std::string_view payload = view(offset + sizeof *header, header->payload_bytes);
    if (payload.size() != header->payload_bytes) return std::nullopt;
    if (checksum(payload) != header->payload_checksum) return std::nullopt;
    return Record{payload, successor(header->durable) == lsn};
  }

  // Whether any header from the offset on says that record `lsn` had been synced.
  bool vouches_for(Lsn lsn, std::uint64_t offset) {
    for (; offset < size_; ++offset) {
      const auto header = header_at(offset);
      if (header && header->durable >= lsn) return true;
    }
    return false;
  }

  // Where the log would end before the first intact record that follows `end`.
  std::optional<LogEnd> next_intact(const LogEnd& end) {
    for (std::uint64_t offset = end.offset; offset < size_; ++offset) {
      const auto header = header_at(offset);
      if (header && header->lsn > end.last && record_at(offset, header->lsn)) {
        return LogEnd{end.segment, offset, Lsn{number(header->lsn) - 1}};
      }
    }
    return std::nullopt;
  }

 private:
  static constexpr std::size_t kReadAhead = limits::kMiB;

  std::optional<RecordHeader> header_at(std::uint64_t offset) {
    const std::string_view bytes = view(offset, sizeof(RecordHeader));
    if (bytes.size() < sizeof(RecordHeader)) return std::nullopt;
    const auto header = load<RecordHeader>(bytes.data());
    const bool intact = header.payload_bytes <= kMaxRecordBytes && header.durable < header.lsn &&
                        header.header_checksum == checksum_of(header, database_id_, offset);
    return intact ? std::optional(header) : std::nullopt;
  }

  // Short at the end of the file. It lasts until the next call.
  std::string_view view(std::uint64_t offset, std::size_t size) {
    if (offset >= size_) return {};
    size = std::min(size, size_ - offset);
    if (offset < window_offset_ || offset + size > window_offset_ + window_.size()) {
      window_.resize(std::min(std::max(size, read_ahead_), size_ - offset));
      window_.resize(unwrap(file_->read(offset, window_)));
      window_offset_ = offset;
    }
    return std::string_view(window_).substr(offset - window_offset_, size);
  }

  std::size_t read_ahead_;
  FileSystem::Path path_;
  std::uint64_t database_id_;
  std::unique_ptr<File> file_;
  std::uint64_t size_;
  Result<> header_status_;
  std::string window_;
  std::uint64_t window_offset_ = 0;
};

[[noreturn]] void fail_missing(const LogFiles& files, Lsn first) {
  fail(ErrorCode::kDataLoss, "{} is missing (put it back, or restore from a backup)",
       files.path(first).string());
}

// Each checkpoint starts a segment, so older ones are only waiting to be removed.
std::vector<Lsn> segments_after(const LogFiles& files, Lsn checkpoint) {
  std::vector<Lsn> segments = files.segments();
  std::erase_if(segments, [&](Lsn first) { return first <= checkpoint; });
  if (segments.empty()) fail_missing(files, successor(checkpoint));
  return segments;
}

// Whether the record after `end` was once whole, and so cannot be what a crash left unfinished.
bool was_synced(SegmentReader& segment, const LogEnd& end, bool is_last_segment) {
  return segment.size() > end.offset && (!is_last_segment || segment.has_damaged_header() ||
                                         segment.vouches_for(successor(end.last), end.offset));
}

// Moves past the damage after `end`. If no intact record follows in the segment, the last that it
// is known to have had is `known`.
void skip_gap(const LogFiles& files, SegmentReader& segment, const LogEnd& known, LogEnd& end,
              const GapVisitor& skip) {
  const LogEnd before = end;
  end = segment.next_intact(end).value_or(known);
  const std::uint64_t lost = number(end.last) - number(before.last);
  if (lost == 0) return;
  skip({lost, fmt::format("{}: {} records from byte {} on are damaged",
                          files.path(end.segment).string(), lost, before.offset)});
}

[[noreturn]] void fail_damaged(const LogFiles& files, const LogEnd& at) {
  fail(ErrorCode::kDataLoss,
       "{}: record {} at byte {} is damaged, and later ones follow it (restore from a backup)",
       files.path(at.segment).string(), number(successor(at.last)), at.offset);
}

// Moves the end past the intact records that follow it.
void visit_intact(SegmentReader& segment, LogContents& contents, const RecordVisitor& visit) {
  LogEnd& end = contents.end;
  while (const auto record = segment.record_at(end.offset, successor(end.last))) {
    visit(record->payload, end);
    if (record->follows_a_sync) contents.doubtful_offset = end.offset;
    end.offset += sizeof(RecordHeader) + record->payload.size();
    end.last = successor(end.last);
  }
}

}  // namespace

void check_log_headers(const LogFiles& files, Lsn checkpoint) {
  for (const Lsn first : segments_after(files, checkpoint)) SegmentReader opened(files, first);
}

LogContents read_log(const LogFiles& files, Lsn checkpoint, const RecordVisitor& visit,
                     const GapVisitor& skip) {
  const std::vector<Lsn> segments = segments_after(files, checkpoint);
  LogContents contents{.end = {.last = checkpoint}};
  LogEnd& end = contents.end;
  for (auto first = segments.begin(); first != segments.end(); ++first) {
    if (*first != successor(end.last)) fail_missing(files, successor(end.last));
    const bool is_last = first + 1 == segments.end();
    SegmentReader segment(files, *first);
    if (!skip) segment.require_sound_header();
    const LogEnd vouched = skip ? vouched_end(files, *first).value_or(LogEnd{}) : LogEnd{};
    end.segment = *first;
    contents.doubtful_offset = end.offset = sizeof(SegmentHeader);
    while (true) {
      visit_intact(segment, contents, visit);
      if (vouched.last <= end.last && !was_synced(segment, end, is_last)) break;
      if (!skip) fail_damaged(files, end);
      const Lsn last = is_last ? successor(end.last) : Lsn{number(first[1]) - 1};
      skip_gap(files, segment,
               {*first, std::max(segment.size(), vouched.offset),
                std::max({last, vouched.last, end.last})},
               end, skip);
    }
    contents.bytes += end.offset - sizeof(SegmentHeader);
    contents.torn_bytes = segment.size() - std::min(segment.size(), end.offset);
    contents.has_damaged_header = segment.has_damaged_header();
  }
  return contents;
}

void reread_records(const LogFiles& files, std::span<const LogEnd> starts,
                    const RecordVisitor& visit) {
  SegmentReader segment(files, starts.front().segment,
                        starts.back().offset - starts.front().offset);
  for (const LogEnd& start : starts) {
    const auto record = segment.record_at(start.offset, successor(start.last));
    if (!record) {
      fail(ErrorCode::kDataLoss, "{}: record {} at byte {} is damaged",
           files.path(start.segment).string(), number(successor(start.last)), start.offset);
    }
    visit(record->payload, start);
  }
}

}  // namespace keyleaf::storage
