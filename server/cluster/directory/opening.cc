#include "server/cluster/directory/opening.h"

#include "server/cluster/wal/files.h"
#include "server/cluster/wal/wal.h"
#include "storage/fault.h"

namespace keyleaf::server::cluster {

FileSystem::Path damaged_pages(const Options& options) {
  return options.directory / "pages.damaged";
}

void tell(const Options& options, Severity severity, const std::string& text) {
  if (options.on_event) options.on_event(severity, text);
}

std::optional<Error> damage_in(const std::function<void()>& step) {
  const Result<> done = capture(step);
  if (!done && done.error().code != ErrorCode::kDataLoss) unwrap(done);
  return done ? std::nullopt : std::optional(done.error());
}

std::unique_ptr<DirectoryLock> lock_wal(const Options& options) {
  unwrap(options.file_system->create_directory(Wal::directory(options)));
  return unwrap(options.file_system->lock(Wal::directory(options)));
}

std::unique_ptr<Database> open_existing_database(const Options& options,
                                                 const StoredIdentity& stored) {
  FileSystem& files = *options.file_system;
  unwrap(files.lock(options.directory));
  if (!file_exists(files, options.directory / "pages") &&
      !file_exists(files, options.directory / "pages.received")) {
    fail(ErrorCode::kDataLoss, "{} has a Raft log but no pages", options.directory.string());
  }
  auto database = Database::open(options);
  // The `node` file has vouched for the format, so a file that seems foreign or newer is damaged.
  const bool has_its_page_size =
      options.page_bytes.value_or(stored.page_bytes) == stored.page_bytes;
  if (!database && database.error().code == ErrorCode::kFailedPrecondition && !stored.is_format_1 &&
      has_its_page_size) {
    database.error().code = ErrorCode::kDataLoss;
  }
  return unwrap(std::move(database));
}

}  // namespace keyleaf::server::cluster
