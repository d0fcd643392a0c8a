#include "database/replica/room_check.h"

#include <algorithm>
#include <shared_mutex>

#include "database/apply/planner.h"
#include "database/catalogue/session.h"
#include "index/records.h"
#include "index/secondary/entries.h"

namespace keyleaf::database {
namespace {

// A document may have any number of entries, so this goes by the base's first records.
std::uint64_t sampled_bytes_per_record(storage::BufferPool& pool, OpenIndex& base,
                                       const IndexOptions& secondary) {
  constexpr std::uint64_t kSampledRecords = 256;
  const index::Layout layout(secondary, 0, pool.page_bytes(), base.layout.key_type);
  std::uint64_t records = 0;
  std::uint64_t bytes = 0;
  index::Document document;
  index::Entries entries;
  const auto add = [&](Key key, Value value) {
    document.reset(value.bytes);
    index::find_entries(layout, key, document, entries);
    for (const std::string& entry : entries) bytes += layout.entry_overhead(entry.size());
    return ++records < kSampledRecords;
  };
  const std::shared_lock lock(base.lock());
  Session session(pool, base);
  session.leave_uncounted();
  index::with_records(session.context(), [&](index::Records& all) {
    index::Cursor cursor;
    all.scan(cursor, false, add);
  });
  return bytes / std::max<std::uint64_t>(records, 1);
}

std::uint64_t bytes_to_index(Store& store, OpenIndex& base, const IndexOptions& secondary) {
  // Whatever is wrong with the base or the options, the command will meet it too.
  const Result<std::uint64_t> sampled =
      capture([&] { return sampled_bytes_per_record(store.pool, base, secondary); });
  return base.published().records * std::max(sampled.value_or(0), bytes_per_record(secondary));
}

std::uint64_t bytes_built_by(Store& store, const Command& command) {
  if (const auto* const create = std::get_if<CreateIndex>(&command)) {
    const IndexOptions& options = create->definition.options;
    const IndexPointer base = store.catalogue.find(options.on.value_or(""));
    return base ? bytes_to_index(store, *base, options) : 0;
  }
  const auto* const commit = std::get_if<CommitLoad>(&command);
  if (commit == nullptr) return 0;
  const auto twin = store.catalogue.loads().extract(commit->load);
  if (twin.empty()) return 0;
  std::uint64_t bytes = 0;
  for (const IndexPointer& index : store.catalogue.all()) {
    const IndexOptions& options = index->definition.options;
    if (options.on != twin.mapped()->definition.name) continue;
    bytes += bytes_to_index(store, *twin.mapped(), options);
  }
  return bytes;
}

}  // namespace

void require_room_to_build(Store& store, const Command& command) {
  // Twice the estimate, since it cannot be undone if that falls short.
  const std::uint64_t bytes = 2 * bytes_built_by(store, command);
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
