#include "database/backup/backup_reader.h"
#include "database/engine.h"
#include "index/layout.h"
#include "keyleaf/backup.h"

namespace keyleaf {
namespace {

using database::BackupReader;
using database::Definition;

// Reads the whole file, so that nothing is built from a bad one.
void verify(BackupReader& reader, const Options& options) {
  std::vector<Definition> definitions;
  reader.read([&](const Definition& defined) { definitions.push_back(defined); },
              [](const Batch& /*records*/) {});
  database::validate(options);
  for (const Definition& defined : definitions) {
    [[maybe_unused]] const index::Layout fits(defined.options, 0, *options.page_bytes);
  }
}

void require_empty(const storage::DataDirectory& directory) {
  for (const std::string& name : unwrap(directory.file_system().list(directory.path()))) {
    if (name == "lost+found") continue;  // The directory is a volume of its own.
    fail(ErrorCode::kFailedPrecondition, "{} is not empty (restore into a new directory)",
         directory.path().string());
  }
}

BackupSummary load(BackupReader& reader, database::Engine& engine) {
  Answers answers;
  const BackupSummary summary = reader.read(
      [&](const Definition& defined) {
        unwrap(engine.writes().run(database::CreateIndex{defined}, {}));
      },
      [&](const Batch& records) {
        unwrap(engine.writes().run(database::RunBatch{&records, &answers}, {}));
      });
  engine.close();
  return summary;
}

}  // namespace

Result<BackupSummary> restore(const std::filesystem::path& file, const Options& options) {
  return capture([&] {
    BackupReader reader(*options.file_system, file);
    Options building = options;
    building.in_memory = false;
    building.replica.reset();
    building.page_bytes = options.page_bytes.value_or(reader.page_bytes());
    building.sync = SyncMode::kNever;  // Nothing counts until the marker is gone.
    verify(reader, building);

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
    const BackupSummary summary = load(reader, engine);
    directory->end_restore();
    return summary;
  });
}

}  // namespace keyleaf
