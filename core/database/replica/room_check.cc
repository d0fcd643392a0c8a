#include "database/replica/room_check.h"

#include <algorithm>

#include "database/apply/planner.h"

namespace keyleaf::database {
namespace {

std::uint64_t bytes_built_by(const Catalogue& catalogue, const Command& command) {
  if (const auto* const create = std::get_if<CreateIndex>(&command)) {
    const IndexPointer base = catalogue.find(create->definition.options.on.value_or(""));
    return base ? base->published().records * bytes_per_record(create->definition.options) : 0;
  }
  const auto* const commit = std::get_if<CommitLoad>(&command);
  if (commit == nullptr) return 0;
  const auto twin = catalogue.loads().extract(commit->load);
  if (twin.empty()) return 0;
  std::uint64_t each = 0;
  for (const IndexPointer& index : catalogue.all()) {
    const IndexOptions& options = index->definition.options;
    if (options.on == twin.mapped()->definition.name) each += bytes_per_record(options);
  }
  return each * twin.mapped()->published().records;
}

}  // namespace

void require_room_to_build(const Store& store, const Command& command) {
  // Twice the estimate, since it cannot be undone if that falls short.
  const std::uint64_t bytes = 2 * bytes_built_by(store.catalogue, command);
  if (bytes == 0) return;
  const auto disk = store.directory->file_system().space(store.directory->path());
  if (!disk || bytes <= disk->available_bytes) return;
  fail(
      ErrorCode::kResourceExhausted,
      "the disk has no room for this: the secondary index may take {} bytes, and {} are free (drop "
      "an index, delete records or add room)",
      bytes, disk->available_bytes);
}

}  // namespace keyleaf::database
