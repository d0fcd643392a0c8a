#include "keyleaf/database.h"

#include "database/catalogue/validation.h"
#include "database/engine.h"
#include "database/loader.h"
#include "database/read/index_reader.h"
#include "database/read/watcher.h"

namespace keyleaf {

using database::Engine;

namespace {

void write(Engine& engine, database::Command command, const Terms& terms,
           Revision* revision = nullptr) {
  const Revision committed = unwrap(engine.writes().run(std::move(command), terms));
  if (revision != nullptr) *revision = committed;
}

// Whether a command without writes needs the time logged first.
bool is_behind(Engine& engine, const database::Command& command) {
  const database::Store& store = engine.store();
  if (!store.expiry.is_behind()) return false;
  const auto* const run = std::get_if<database::RunBatch>(&command);
  return run == nullptr ||
         std::ranges::any_of(run->batch->sections(), [&](const Batch::Section& section) {
           const database::IndexPointer index = store.catalogue.find(section.index);
           return index && store.expiry.is_behind(*index);
         });
}

Result<> apply_command(Engine& engine, const database::Command& command, const Terms& terms) {
  return capture([&] {
    if (has_writes(command)) return write(engine, command, terms);
    if (is_behind(engine, command)) engine.store().expiry.catch_up();
    engine.applier().read(command, engine.applier().plan(command), database::Clock::kMayPresume);
  });
}

void submit_request(Database& database, Engine& engine, database::Request request) {
  if (!has_writes(request.command) && is_behind(engine, request.command)) {
    database.advance_clock([](const Result<>& /*logged*/) {}, {.deadline = request.terms.deadline});
  }
  engine.writes().submit(std::move(request));
}

}  // namespace

std::shared_ptr<Sequence> make_sequence() {
  static std::atomic<std::uint64_t> made = 0;
  return std::make_shared<Sequence>(++made);
}

Result<std::unique_ptr<Database>> Database::open(const Options& options) {
  return capture([&] {
    database::validate(options);
    std::shared_ptr<storage::DataDirectory> directory;
    if (!options.in_memory) {
      unwrap(options.file_system->create_directory(options.directory));
      directory = database::lock_directory(options);
      directory->adopt_received();
      if (!directory->holds_database()) {
        directory->create_database(options.page_bytes.value_or(limits::kMinPageBytes),
                                   options.environment->random());
      }
    }
    return std::make_unique<Database>(std::make_unique<Engine>(options, std::move(directory)));
  });
}

Database::Database(std::unique_ptr<Engine> engine) : engine_(std::move(engine)) {}

// Whoever cares about the result has called close(). The log holds every write in any case.
Database::~Database() { std::ignore = close(); }

Result<> Database::close() {
  return capture([&] { engine_->close(); });
}

Result<IndexInfo> Database::create_index(std::string_view name, const IndexOptions& options,
                                         const Terms& terms, Revision* revision) {
  return capture([&] {
    database::Definition definition{std::string(name), options};
    if (options.on && options.field && !options.path && !options.fields) {
      definition.options.fields = engine_->store().catalogue.require_base(options)->layout.fields;
    }
    definition.options = index::resolve(definition.options);
    if (options.kind == IndexKind::kHash) definition.hash_seed = engine_->random();
    write(*engine_, database::CreateIndex{definition}, terms, revision);
    const database::IndexPointer created = engine_->store().catalogue.find(name);
    return IndexInfo{definition.name, definition.options,
                     created ? created->published().records : 0};
  });
}

Result<> Database::drop_index(std::string_view name, const Terms& terms, Revision* revision) {
  return capture([&] { write(*engine_, database::DropIndex{name}, terms, revision); });
}

Result<std::uint64_t> Database::delete_range(std::string_view index, const KeyRange& range,
                                             const Terms& terms, Revision* revision) {
  return capture([&] {
    std::uint64_t deleted = 0;
    write(*engine_, database::DeleteRange{index, range, &deleted}, terms, revision);
    return deleted;
  });
}

Result<BulkLoad> Database::bulk_load(std::string_view index, double fill_factor) {
  return capture(
      [&] { return BulkLoad(std::make_unique<database::Loader>(*engine_, index, fill_factor)); });
}

Result<> Database::apply(const Batch& batch, Answers& answers, const Terms& terms) {
  return apply_command(*engine_, database::RunBatch{&batch, &answers}, terms);
}

void Database::submit(const Batch& batch, Answers& answers, Completion done,
                      std::shared_ptr<Sequence> sequence, const Terms& terms) {
  submit_request(*this, *engine_,
                 {database::RunBatch{&batch, &answers}, std::move(done),
                  database::Turn(std::move(sequence)), terms});
}

Result<> Database::apply(const Transaction& transaction, TransactionResult& result,
                         const Terms& terms) {
  return apply_command(*engine_, database::RunTransaction{&transaction, &result}, terms);
}

void Database::submit(const Transaction& transaction, TransactionResult& result, Completion done,
                      const Terms& terms) {
  submit_request(*this, *engine_,
                 {.command = database::RunTransaction{&transaction, &result},
                  .done = std::move(done),
                  .terms = terms});
}

Revision Database::revision() const { return engine_->store().catalogue.revision(); }

Result<Watch> Database::watch(std::string_view index, const WatchOptions& options) const {
  return capture([&] {
    database::Store& store = engine_->store();
    const Revision now = revision();
    auto reader = capture([&] {
      return std::make_shared<database::IndexReader>(store.catalogue, store.pool, store.expiry,
                                                     index);
    });
    if (!reader && (!options.after || reader.error().code != ErrorCode::kNotFound)) unwrap(reader);
    return Watch(std::make_unique<database::Watcher>(store.history, index, reader.value_or(nullptr),
                                                     options, now));
  });
}

bool Database::congested() const { return engine_->writes().congested(); }

Result<Index> Database::index(std::string_view name) const {
  return capture([&] {
    database::Store& store = engine_->store();
    return Index(
        std::make_shared<database::IndexReader>(store.catalogue, store.pool, store.expiry, name));
  });
}

std::vector<IndexInfo> Database::list_indexes() const {
  std::vector<IndexInfo> infos;
  for (const database::IndexPointer& index : engine_->store().catalogue.all()) {
    infos.push_back(index->info(index->published()));
  }
  return infos;
}

Result<Snapshot> Database::snapshot() const {
  if (is_clock_behind()) engine_->store().expiry.catch_up();
  return capture([&] { return Snapshot(engine_->applier().freeze()); });
}

Result<CheckReport> Database::check(std::optional<std::string_view> index,
                                    const std::stop_token& stop) const {
  return capture([&] { return engine_->check(index, stop); });
}

Result<CompactReport> Database::compact(std::optional<std::string_view> index,
                                        const std::stop_token& stop, const Terms& terms) {
  return capture([&] {
    if (engine_->proposer() == nullptr) return engine_->compactor().compact(index, stop);
    if (index) database::validate_name(*index);
    return engine_->proposer()->compact(index.value_or(""), terms);
  });
}

Result<std::uint64_t> Database::scrub(const std::stop_token& stop) {
  return capture([&] { return engine_->scrubber().scrub(stop); });
}

Result<RepairReport> Database::repair(std::optional<std::string_view> index,
                                      const std::stop_token& stop) {
  return capture([&] {
    if (engine_->proposer() != nullptr) {
      fail(ErrorCode::kFailedPrecondition,
           "a cluster's node heals by itself from another; if none is whole, take a backup with "
           "--skip-damaged and restore that");
    }
    if (index) engine_->store().catalogue.require(*index);
    const std::uint64_t mended = engine_->scrubber().scrub(stop);
    RepairReport report = engine_->compactor().repair(index, stop);
    report.mended_blocks = mended;
    return report;
  });
}

Result<> Database::checkpoint() {
  return capture([&] { engine_->journal().checkpoint(database::FreedSpace::kReturnAll); });
}

Result<> Database::health() const {
  const Result<> own = engine_->store().health.status();
  return own && engine_->proposer() != nullptr ? engine_->proposer()->log_status() : own;
}

StorageStats Database::storage_stats() const { return engine_->stats(); }

std::optional<Replica> Database::replica() const {
  if (engine_->proposer() == nullptr) return std::nullopt;
  return Replica(*engine_);
}

}  // namespace keyleaf
