#include "storage/directory/data_directory.h"

#include <algorithm>
#include <limits>

#include "storage/log/log.h"
#include "storage/pages/page_file.h"

namespace keyleaf::storage {
namespace {

constexpr std::string_view kRestoreMarker = "restoring";
constexpr std::string_view kReceivedFile = "pages.received";
constexpr Lsn kFirstRecord{1};

}  // namespace

DataDirectory::DataDirectory(std::shared_ptr<FileSystem> file_system, FileSystem::Path path)
    : reserve_(std::make_shared<Reserve>(std::move(file_system), path)),
      file_system_(drawing_on(reserve_)),
      path_(std::move(path)),
      lock_(unwrap(file_system_->lock(path_))) {}

bool DataDirectory::contains(const FileSystem::Path& file) const {
  return std::ranges::count(unwrap(file_system_->list(path_)), file.filename().string()) > 0;
}

void DataDirectory::sync() { unwrap(file_system_->sync_directory(path_)); }

bool DataDirectory::holds_database() const {
  if (contains(page_file())) return true;
  const LogFiles log = log_files(0);
  for (const Lsn first : log.segments()) {
    const auto segment = unwrap(file_system_->open(log.path(first), OpenMode::kRead));
    // An interrupted creation leaves an empty first segment, and no more.
    if (first == kFirstRecord && unwrap(segment->size()) == sizeof(SegmentHeader)) continue;
    fail(ErrorCode::kDataLoss, "{} is missing (put it back, or restore from a backup)",
         page_file().string());
  }
  return false;
}

void DataDirectory::create_database(std::size_t page_bytes, std::uint64_t database_id) {
  Log::create_segment(log_files(database_id), kFirstRecord);
  sync();
  const FileSystem::Path draft = path_ / "pages.new";
  PageFile::create(*unwrap(file_system_->open(draft, OpenMode::kCreate)), page_bytes, database_id);
  unwrap(file_system_->rename(draft, page_file()));
  sync();
}

void DataDirectory::remove_database() {
  if (contains(page_file())) unwrap(file_system_->remove(page_file()));
  log_files(0).remove_through(Lsn{std::numeric_limits<std::uint64_t>::max()});
  reserve_->shrink_to(0);
  sync();
}

void DataDirectory::discard_incoming() {
  if (contains(incoming_file())) unwrap(file_system_->remove(incoming_file()));
}

void DataDirectory::accept_incoming() {
  unwrap(file_system_->rename(incoming_file(), path_ / kReceivedFile));
  sync();
}

void DataDirectory::adopt_received() {
  discard_incoming();
  if (!contains(kReceivedFile)) return;
  unwrap(file_system_->rename(path_ / kReceivedFile, page_file()));
  sync();
}

bool DataDirectory::is_being_restored() const { return contains(kRestoreMarker); }

void DataDirectory::begin_restore() {
  unwrap(file_system_->open(path_ / kRestoreMarker, OpenMode::kCreate));
  sync();
}

void DataDirectory::end_restore() {
  unwrap(file_system_->remove(path_ / kRestoreMarker));
  sync();
}

}  // namespace keyleaf::storage
