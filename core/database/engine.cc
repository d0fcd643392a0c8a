#include "database/engine.h"

#include <bit>

#include "database/disk_journal.h"
#include "database/memory_journal.h"
#include "index/page_type.h"
#include "storage/log_reader.h"
#include "storage/manifest.h"

namespace keyleaf::database {
namespace {

// A replica's catalogue begins with this, which is no bulk load's id, and its ledger.
constexpr LoadId kLedgerMark = LoadId::kReserved;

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

Store::Store(Options given, const storage::DataDirectory* directory, OpenMode mode)
    : options(std::move(given)),
      health(options.on_event),
      page_file(open_page_file(options, directory, mode)),
      pool(pool_settings(options, page_file.get(), health), page_file.get()) {
  if (!page_file) return;
  const auto restore = [this](PageId id, const storage::Location& at) { pool.restore(id, at); };
  const std::string bytes = storage::read_manifest(*page_file, restore);
  Decoder in(bytes, "the catalogue");
  if (bytes.starts_with(bytes_of(kLedgerMark))) {
    in.fixed<LoadId>();
    ledger.decode(in.string());
  }
  catalogue.decode(in.rest(), pool.page_bytes());
}

std::string Store::encode_catalogue() const {
  std::string bytes;
  Encoder out(bytes);
  if (ledger.applied != LogPosition::kNone) {
    out.fixed(kLedgerMark);
    out.string(ledger.encode());
  }
  out.rest(catalogue.encode());
  return bytes;
}

Engine::Engine(const Options& options, std::shared_ptr<storage::DataDirectory> directory)
    : directory_(std::move(directory)),
      store_(options, directory_.get(), OpenMode::kReadWrite),
      applier_(store_.catalogue, store_.pool),
      journal_(directory_ ? recover() : std::make_unique<MemoryJournal>(store_.pool)),
      committer_(applier_, *journal_, store_.health) {
  if (options.replica) {
    inbox_.emplace(*this, outbox_.emplace(*options.replica, *options.environment));
  } else {
    queue_.emplace([this](std::span<Request> requests) { committer_.commit(requests); });
  }
}

std::unique_ptr<Journal> Engine::recover() {
  const bool follows_a_log = store_.ledger.applied != LogPosition::kNone;
  if (follows_a_log && !store_.options.replica) {
    fail(ErrorCode::kFailedPrecondition,
         "{} is one replica of a group, and cannot be opened alone (restore a backup instead)",
         directory_->path().string());
  }
  storage::PageFile& page_file = *store_.page_file;
  database_id_ = page_file.header().database_id;
  const Lsn checkpoint = page_file.header().lsn;
  const storage::LogFiles files = directory_->log_files(database_id_);
  storage::check_log_headers(files, checkpoint);
  page_file.settle();

  CommandDecoder decoder;
  const auto replayed = storage::read_log(
      files, checkpoint, [&](std::string_view payload, const storage::LogEnd& /*start*/) {
        const Command command = decoder.decode(payload);
        const Result<Plan> plan = capture([&] { return applier_.plan(command); });
        if (!plan) {
          fail(ErrorCode::kDataLoss, "the log does not fit the checkpoint: {}",
               plan.error().message);
        }
        applier_.apply(command, *plan);
      });
  // A replica's loads are the other replicas' too.
  if (!follows_a_log) {
    for (const auto& [load, twin] : store_.catalogue.loads()) applier_.abandon_load(load);
  }
  for (const IndexPointer& index : store_.catalogue.all()) index->statistics.counters(Reset::kYes);

  if (replayed.end.last != checkpoint) {
    store_.health.tell(Severity::kInfo,
                       fmt::format("replayed {} log records, {} bytes",
                                   number(replayed.end.last) - number(checkpoint), replayed.bytes));
  }
  if (replayed.torn_bytes > 0) {
    store_.health.tell(Severity::kWarning,
                       fmt::format("dropped {} bytes of an unfinished write at the end of {}",
                                   replayed.torn_bytes, files.path(replayed.end.segment).string()));
  }
  const DiskJournal::Parts parts{store_.options, page_file, store_.pool,
                                 [this] { return store_.encode_catalogue(); }, store_.health};
  return std::make_unique<DiskJournal>(parts, files, replayed);
}

CompactReport Engine::compact(std::optional<std::string_view> name, const std::stop_token& stop) {
  std::vector indexes =
      name ? std::vector{store_.catalogue.require(*name)} : store_.catalogue.all();
  std::erase(indexes, nullptr);
  const auto go_on = [&] {
    if (stop.stop_requested()) fail(ErrorCode::kCancelled, "the compaction was cancelled");
    unwrap(store_.health.status());
  };
  CompactReport report{.disk_bytes_before = stats().disk_bytes};
  for (const IndexPointer& index : indexes) {
    // It changes no record, so it is not logged. A crash before the checkpoint merely undoes it.
    const auto lock = journal_->begin_group();
    if (store_.catalogue.find(index->definition.name) != index) continue;  // Dropped meanwhile.
    go_on();
    report.pages_before += index->contents.state.pages;
    applier_.repack(*index, go_on);
    report.pages_after += index->contents.state.pages;
  }
  journal_->shrink();
  report.disk_bytes_after = stats().disk_bytes;
  return report;
}

StorageStats Engine::stats() {
  const storage::BufferPool::Usage usage = store_.pool.usage();
  StorageStats stats{.cache_capacity_bytes = usage.capacity_bytes,
                     .cache_used_bytes = usage.used_bytes,
                     .open_snapshots = usage.snapshots,
                     .snapshot_bytes = usage.version_bytes,
                     .queued_writes = writes().size()};
  journal_->describe(stats);
  return stats;
}

void Engine::close() {
  std::call_once(closed_, [this] {
    writes().close();
    closing_result_ = capture([this] { journal_->close(); });
  });
  unwrap(closing_result_);
}

}  // namespace keyleaf::database
