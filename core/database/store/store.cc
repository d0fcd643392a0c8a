#include "database/store/store.h"

#include <bit>

#include "index/page_type.h"
#include "storage/pages/manifest.h"

namespace keyleaf::database {
namespace {

void require_cache_holds(const Options& options, std::size_t page_bytes) {
  const std::size_t pages = options.cache_bytes / page_bytes;
  if (pages >= limits::kMinCachePages && pages <= limits::kMaxPages) return;
  fail(ErrorCode::kInvalidArgument, "the cache must hold {} to {} pages of {} bytes, not {}",
       limits::kMinCachePages, limits::kMaxPages, page_bytes, pages);
}

std::unique_ptr<storage::PageFile> open_page_file(const Options& options,
                                                  const storage::DataDirectory* directory,
                                                  OpenMode mode) {
  if (directory == nullptr) return nullptr;
  auto file =
      std::make_unique<storage::PageFile>(directory->file_system(), directory->page_file(), mode);
  if (options.page_bytes && *options.page_bytes != file->page_bytes()) {
    fail(ErrorCode::kFailedPrecondition,
         "{} has pages of {} bytes, not {} (leave the page size out, or restore a backup into a "
         "new directory)",
         directory->path().string(), file->page_bytes(), *options.page_bytes);
  }
  require_cache_holds(options, file->page_bytes());
  return file;
}

storage::BufferPool::Settings pool_settings(const Options& options, const storage::PageFile* file,
                                            Health& health) {
  const bool on_disk = file != nullptr;
  return {.page_bytes =
              on_disk ? file->page_bytes() : options.page_bytes.value_or(limits::kMinPageBytes),
          .cache_bytes = options.cache_bytes,
          .version_bytes = on_disk ? options.snapshot_bytes
                                   : std::min(options.snapshot_bytes, options.cache_bytes / 4),
          .is_well_formed = index::is_well_formed,
          .on_write_error = [&health](const Error& error) { health.suspend(error); },
          .on_read_error = [&health](const Error& error) { health.note_damage(error); }};
}

std::uint64_t history_bytes_for(const Options& options, const storage::DataDirectory* directory) {
  constexpr std::uint64_t kHistoriesToAStore = 16;
  if (directory == nullptr)
    return std::min(options.history_bytes, options.cache_bytes / kHistoriesToAStore);
  const auto disk = directory->file_system().space(directory->path());
  return disk ? std::min(options.history_bytes, disk->capacity_bytes / kHistoriesToAStore)
              : options.history_bytes;
}

}  // namespace

void validate(const Options& options) {
  const std::size_t page_bytes = options.page_bytes.value_or(limits::kMinPageBytes);
  if (!std::has_single_bit(page_bytes) || page_bytes < limits::kMinPageBytes ||
      page_bytes > limits::kMaxPageBytes) {
    fail(ErrorCode::kInvalidArgument, "the page size must be a power of two from {} to {}, not {}",
         limits::kMinPageBytes, limits::kMaxPageBytes, page_bytes);
  }
  require_cache_holds(options, page_bytes);
  if (options.checkpoint_log_bytes == 0 || options.sync_interval.count() <= 0) {
    fail(ErrorCode::kInvalidArgument, "the checkpoint size and the sync interval must be positive");
  }
  if (options.history_bytes > limits::kMaxHistoryBytes) {
    fail(ErrorCode::kInvalidArgument, "the history can have up to {} bytes, not {}",
         limits::kMaxHistoryBytes, options.history_bytes);
  }
  if (!options.in_memory && options.directory.empty()) {
    fail(ErrorCode::kInvalidArgument, "a database needs a directory, unless it is in memory");
  }
  if (options.replica && options.in_memory) {
    fail(ErrorCode::kInvalidArgument, "a replica cannot be in memory alone");
  }
}

std::shared_ptr<storage::DataDirectory> lock_directory(const Options& options) {
  auto directory = std::make_shared<storage::DataDirectory>(options.file_system, options.directory);
  if (directory->is_being_restored()) {
    fail(ErrorCode::kFailedPrecondition, "a restore into {} did not finish (run it again)",
         options.directory.string());
  }
  return directory;
}

Store::Store(Options given, std::shared_ptr<storage::DataDirectory> its_directory, OpenMode mode)
    : options(std::move(given)),
      directory(std::move(its_directory)),
      health(options.on_event),
      page_file(open_page_file(options, directory.get(), mode)),
      manifest(page_file ? std::make_unique<storage::Manifest>(*page_file) : nullptr),
      pool(pool_settings(options, page_file.get(), health), page_file.get()),
      expiry(catalogue, pool, *options.environment),
      history(catalogue, pool, history_bytes_for(options, directory.get())) {
  if (!page_file) return;
  const auto restore = [this](PageId id, const storage::Location& at) { pool.restore(id, at); };
  const std::string bytes = manifest->load(restore);
  Decoder in(bytes, "the catalogue");
  if (bytes.starts_with(bytes_of(LoadId::kReplicaMark))) {
    in.fixed<LoadId>();
    replica_state = in.string();
  }
  catalogue.decode(in, pool.page_bytes());
  if (in.done()) return;
  const std::string_view leases = in.string();
  expiry.restore(WallTime(std::chrono::milliseconds(in.fixed<std::int64_t>())), leases);
  history.decode(in);
  in.require(in.done());
  for (const IndexPointer& index : catalogue.all()) expiry.survey(index);
}

std::string Store::encode_catalogue(std::string_view state) {
  std::string bytes;
  Encoder out(bytes);
  if (!state.empty()) {
    out.fixed(LoadId::kReplicaMark);
    out.string(state);
  }
  // What changes most comes last, where it moves nothing else.
  catalogue.encode(out);
  out.string(*expiry.encode_leases());
  out.fixed(expiry.now().time_since_epoch().count());
  history.encode(out);
  return bytes;
}

}  // namespace keyleaf::database
