#include "storage/log_reader.h"

#include <optional>
#include <string>

#include "storage/checksum.h"
#include "storage/encoding.h"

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
    require_signature(header.signature, kLogMagic, path_, "log");
    if (header.database_id != database_id_ || header.first != first || size_ < sizeof header) {
      fail(ErrorCode::kDataLoss, "{} is damaged or belongs to another database", path_.string());
    }
  }

  std::uint64_t size() const { return size_; }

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

}  // namespace

void check_log_headers(const LogFiles& files, Lsn checkpoint) {
  for (const Lsn first : segments_after(files, checkpoint)) SegmentReader opened(files, first);
}

LogContents read_log(const LogFiles& files, Lsn checkpoint, const RecordVisitor& visit) {
  const std::vector<Lsn> segments = segments_after(files, checkpoint);
  LogContents contents{.end = {.last = checkpoint}};
  LogEnd& end = contents.end;
  for (const Lsn first : segments) {
    if (first != successor(end.last)) fail_missing(files, successor(end.last));
    SegmentReader segment(files, first);
    end.segment = first;
    end.offset = sizeof(SegmentHeader);
    contents.doubtful_offset = end.offset;
    while (const auto record = segment.record_at(end.offset, successor(end.last))) {
      visit(record->payload, end);
      if (record->follows_a_sync) contents.doubtful_offset = end.offset;
      end.offset += sizeof(RecordHeader) + record->payload.size();
      end.last = successor(end.last);
    }
    contents.bytes += end.offset - sizeof(SegmentHeader);
    contents.torn_bytes = segment.size() - end.offset;
    if (contents.torn_bytes == 0) continue;
    if (first != segments.back() || segment.vouches_for(successor(end.last), end.offset)) {
      fail(ErrorCode::kDataLoss,
           "{}: record {} at byte {} is damaged, and later ones follow it (restore from a backup)",
           files.path(first).string(), number(successor(end.last)), end.offset);
    }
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
