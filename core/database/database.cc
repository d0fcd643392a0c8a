#include "keyleaf/database.h"

#include "database/catalogue/validation.h"
#include "database/engine.h"
#include "database/loader.h"
#include "database/read/index_reader.h"

namespace keyleaf {

using database::Engine;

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
                                         const Terms& terms) {
  return capture([&] {
    database::Definition definition{std::string(name), options};
    if (options.on && !options.fields) {
      definition.options.fields =
          engine_->store().catalogue.require_base(*options.on)->layout.fields;
    }
    definition.options = index::resolve(definition.options);
    if (options.kind == IndexKind::kHash) definition.hash_seed = engine_->random();
    unwrap(engine_->writes().run(database::CreateIndex{definition}, terms));
    const database::IndexPointer created = engine_->store().catalogue.find(name);
    return IndexInfo{definition.name, definition.options,
                     created ? created->published().records : 0};
  });
}

Result<> Database::drop_index(std::string_view name, const Terms& terms) {
  return engine_->writes().run(database::DropIndex{name}, terms);
}

Result<std::uint64_t> Database::delete_range(std::string_view index, const KeyRange& range,
                                             const Terms& terms) {
  return capture([&] {
    std::uint64_t deleted = 0;
    unwrap(engine_->writes().run(database::DeleteRange{index, range, &deleted}, terms));
    return deleted;
  });
}

Result<BulkLoad> Database::bulk_load(std::string_view index, double fill_factor) {
  return capture(
      [&] { return BulkLoad(std::make_unique<database::Loader>(*engine_, index, fill_factor)); });
}

Result<> Database::apply(const Batch& batch, Answers& answers, const Terms& terms) {
  const database::Command command = database::RunBatch{&batch, &answers};
  if (batch.has_writes()) return engine_->writes().run(command, terms);
  return capture([&] { engine_->applier().apply(command, engine_->applier().plan(command)); });
}

void Database::submit(const Batch& batch, Answers& answers, Completion done,
                      std::shared_ptr<Sequence> sequence, const Terms& terms) {
  engine_->writes().submit({database::RunBatch{&batch, &answers}, std::move(done),
                            database::Turn(std::move(sequence)), terms});
}

bool Database::congested() const { return engine_->writes().congested(); }

Result<Index> Database::index(std::string_view name) const {
  return capture([&] {
    database::Store& store = engine_->store();
    return Index(
        std::make_shared<database::IndexReader>(store.pool, store.catalogue.require(name)));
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
