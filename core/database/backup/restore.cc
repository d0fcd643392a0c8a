#include "database/backup/backup_reader.h"
#include "database/engine.h"
#include "index/layout.h"
#include "keyleaf/backup.h"

namespace keyleaf {
namespace {

using database::BackupReader;
using database::Definition;

BackupStream from_start_of(File& file, const std::filesystem::path& path) {
  return {path.string(), [&file, offset = std::uint64_t{0}](std::span<char> into) mutable {
            Result<std::size_t> size = file.read(offset, into);
            offset += size.value_or(0);
            return size;
          }};
}

// Stands at a backup's time, so that its deadlines come out as they were, and nothing expires.
class StoppedClock final : public Environment {
 public:
  StoppedClock(std::shared_ptr<Environment> real, database::WallTime time)
      : real_(std::move(real)), time_(time) {}

  std::chrono::steady_clock::time_point now() override { return real_->now(); }
  std::chrono::system_clock::time_point wall_time() override { return time_; }
  std::uint64_t random() override { return real_->random(); }
  std::unique_ptr<PeriodicTask> every(std::chrono::milliseconds period,
                                      std::function<void()> task) override {
    return real_->every(period, std::move(task));
  }

 private:
  std::shared_ptr<Environment> real_;
  database::WallTime time_;
};

Options options_for_building(const BackupReader& reader, Options options) {
  options.in_memory = false;
  options.replica.reset();
  options.page_bytes = options.page_bytes.value_or(reader.page_bytes());
  options.sync = SyncMode::kNever;  // Nothing counts until the marker is gone.
  options.history_bytes = 0;
  options.environment = std::make_shared<StoppedClock>(options.environment, reader.time());
  database::validate(options);
  return options;
}

// Reads the whole file, so that nothing is built from a bad one.
void verify(BackupReader reader, const Options& options) {
  std::vector<Definition> definitions;
  reader.read([&](const Definition& defined) { definitions.push_back(defined); },
              [](const Batch& /*records*/) {});
  const std::size_t page_bytes = *options_for_building(reader, options).page_bytes;
  std::map<std::string, KeyType> key_types;
  for (const Definition& defined : definitions) {
    key_types[defined.name] = defined.options.key_type;
    [[maybe_unused]] const index::Layout fits(defined.options, 0, page_bytes,
                                              key_types[defined.options.on.value_or("")]);
  }
}

void require_empty(const storage::DataDirectory& directory) {
  for (const std::string& name : unwrap(directory.file_system().list(directory.path()))) {
    if (name == "lost+found") continue;  // The directory is a volume of its own.
    fail(ErrorCode::kFailedPrecondition, "{} is not empty (restore into a new directory)",
         directory.path().string());
  }
}

BackupSummary load(BackupReader& reader, database::Engine& engine, Environment& real) {
  {
    const auto lock = engine.journal().begin_group();
    engine.store().catalogue.set_revision(reader.revision());
    engine.store().expiry.restore(reader.time(), reader.leases());
    engine.applier().forget_history(real.wall_time());
  }
  Answers answers;
  const BackupSummary summary = reader.read(
      [&](const Definition& defined) {
        unwrap(
            engine.writes().run(database::CreateIndex{defined, database::Repeats::kTolerated}, {}));
      },
      [&](const Batch& records) {
        unwrap(engine.writes().run(database::RunBatch{&records, &answers}, {}));
      });
  engine.close();
  return summary;
}

// After a failure the marker stays, so that nobody takes the directory for a new, empty database.
BackupSummary build(BackupReader reader, const Options& options) {
  const Options building = options_for_building(reader, options);
  unwrap(options.file_system->create_directory(options.directory));
  const auto directory =
      std::make_shared<storage::DataDirectory>(options.file_system, options.directory);
  if (directory->is_being_restored()) {
    directory->remove_database();
  } else {
    require_empty(*directory);
    directory->begin_restore();
  }
  directory->create_database(*building.page_bytes, building.environment->random());
  database::Engine engine(building, directory);
  const BackupSummary summary = load(reader, engine, *options.environment);
  directory->end_restore();
  return summary;
}

}  // namespace

Result<BackupSummary> restore(const std::filesystem::path& file, const Options& options) {
  return capture([&] {
    const auto opened = unwrap(options.file_system->open(file, OpenMode::kRead));
    verify(BackupReader(from_start_of(*opened, file)), options);
    return build(BackupReader(from_start_of(*opened, file)), options);
  });
}

Result<BackupSummary> restore(const BackupStream& stream, const Options& options) {
  return capture([&] { return build(BackupReader(stream), options); });
}

}  // namespace keyleaf
