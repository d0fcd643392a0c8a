#include "storage/log/log.h"

#include <cassert>
#include <utility>

#include "storage/checksum.h"

namespace keyleaf::storage {

void Log::create_segment(const LogFiles& files, Lsn first) {
  // Under another name until it is whole, so that every segment has a header.
  const FileSystem::Path draft = files.directory / "log.new";
  const auto file = unwrap(files.file_system.open(draft, OpenMode::kCreate));
  SegmentHeader header{.database_id = files.database_id, .first = first};
  header.checksum = checksum_of(header);
  unwrap(file->write(0, bytes_of(header)));
  unwrap(file->sync());
  unwrap(files.file_system.rename(draft, files.path(first)));
}

Log::Log(LogFiles files, const LogContents& contents)
    : files_(std::move(files)),
      has_damaged_header_(contents.has_damaged_header),
      size_(contents.bytes),
      file_(unwrap(
          files_.file_system.open(files_.path(contents.end.segment), OpenMode::kReadWrite))) {
  // If a sync failed in the last run, its records may be in the system's cache, marked clean, and
  // not on the disk. Only writing them again gets them there.
  std::string bytes;
  for (std::uint64_t at = contents.doubtful_offset; at < contents.end.offset; at += limits::kMiB) {
    bytes.resize(std::min<std::uint64_t>(limits::kMiB, contents.end.offset - at));
    bytes.resize(unwrap(file_->read(at, bytes)));
    unwrap(file_->write(at, bytes));
  }
  cut(contents.end);
  unwrap(files_.file_system.sync_directory(files_.directory));
}

std::optional<Error> Log::failure() const {
  const std::scoped_lock lock(failure_mutex_);
  return failure_;
}

void Log::irreversibly(const std::function<void()>& step) {
  if (auto earlier = failure()) throw Fault(std::move(*earlier));
  const Result<> result = capture(step);
  if (result) return;
  const std::scoped_lock lock(failure_mutex_);
  failure_ = Error{ErrorCode::kUnavailable, result.error().message};
  throw Fault(*failure_);
}

void Log::stage(const std::function<void(Encoder&)>& encode) {
  const std::size_t start = staged_.size();
  staged_.resize(start + sizeof(RecordHeader));
  Encoder encoder(staged_);
  encode(encoder);

  const std::string_view payload = std::string_view(staged_).substr(start + sizeof(RecordHeader));
  assert(payload.size() <= kMaxRecordBytes);
  last_staged_ = successor(last_staged_);
  RecordHeader header{.payload_bytes = static_cast<std::uint32_t>(payload.size()),
                      .lsn = last_staged_,
                      .durable = durable_.load(),
                      .payload_checksum = checksum(payload)};
  header.header_checksum = checksum_of(header, files_.database_id, written_.offset + start);
  store(staged_.data() + start, header);
}

void Log::flush() {
  append(staged_);
  size_ += staged_.size();
  written_ = end();
  flushed_ = written_.last;
  staged_.clear();
}

// Writes at the end of the file, or leaves no trace of the bytes or of anything staged.
void Log::append(std::string_view bytes) {
  if (auto earlier = failure()) throw Fault(std::move(*earlier));
  const Result<> appended = file_->write(written_.offset, bytes);
  if (!appended) cut(written_);
  unwrap(appended);
}

void Log::pad(std::size_t bytes) {
  if (padded_to_ > written_.offset) return;
  append(std::string(bytes, '\0'));
  padded_to_ = written_.offset + bytes;
}

void Log::sync() {
  const std::scoped_lock lock(sync_mutex_);
  const Lsn flushed = flushed_.load();
  if (flushed == durable_.load()) return;
  const auto start = std::chrono::steady_clock::now();
  irreversibly([this] { unwrap(file_->sync()); });
  durable_ = flushed;
  sync_time_ += std::chrono::nanoseconds(std::chrono::steady_clock::now() - start).count();
  ++syncs_;
}

void Log::retract(const LogEnd& end) {
  if (end.last == written_.last) return;
  size_ -= written_.offset - end.offset;
  cut(end);
}

void Log::cut(const LogEnd& end) {
  staged_.clear();
  written_ = end;
  padded_to_ = 0;
  last_staged_ = end.last;
  const std::scoped_lock lock(sync_mutex_);
  flushed_ = end.last;
  irreversibly([&] {
    unwrap(file_->truncate(end.offset));
    unwrap(file_->sync());
  });
  durable_ = end.last;
}

void Log::probe(std::size_t bytes) {
  append(std::string(bytes, '\0'));
  cut(written_);
}

bool Log::needs_new_segment() { return has_damaged_header_ || !file_->is_in_place(); }

void Log::start_segment() {
  const Lsn first = successor(written_.last);
  if (first == written_.segment && !needs_new_segment()) return;
  sync();
  if (std::exchange(padded_to_, 0) > written_.offset) cut(written_);
  create_segment(files_, first);
  // Recovery may now find the new segment, so nothing more can go into the old one.
  const std::scoped_lock lock(sync_mutex_);
  irreversibly([&] {
    unwrap(files_.file_system.sync_directory(files_.directory));
    file_ = unwrap(files_.file_system.open(files_.path(first), OpenMode::kReadWrite));
  });
  has_damaged_header_ = false;
  written_.segment = first;
  written_.offset = sizeof(SegmentHeader);
}

void Log::remove_through(Lsn last, std::uint64_t size) {
  size_ -= size;
  files_.remove_through(last);
}

}  // namespace keyleaf::storage
