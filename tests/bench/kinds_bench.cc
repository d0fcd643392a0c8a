// Keyleaf's kinds of index beside each other.
#include "bench/contenders.h"
#include "support/temp_directory.h"

namespace keyleaf::bench {
namespace {

double bytes_a_record(const IndexOptions& options, std::size_t records) {
  const auto db = Database::open({.in_memory = true, .cache_bytes = 4096 * limits::kMiB}).value();
  db->create_index(kDefaultIndex, options).value();
  Batch batch;
  Answers answers;
  in_batches(shuffled_keys(records, 1), [&](Keys keys) {
    batch.clear();
    for (const std::int64_t key : keys)
      batch.add({Action::kInsert, Key(key), {ValueOf(key).view()}});
    db->apply(batch, answers).value();
  });
  return static_cast<double>(db->storage_stats().cache_used_bytes) / static_cast<double>(records);
}

void run(Scoreboard& board, std::size_t records) {
  const std::vector<std::pair<std::string, IndexOptions>> kinds{
      {"B+ tree", {}},
      {"classic B-tree", {.kind = IndexKind::kBTree}},
      {"hash", {.kind = IndexKind::kHash}},
      {"B+ tree, heap storage", {.storage = Storage::kHeap}},
      {"B+ tree, lazy deletion", {.lazy_delete = true}},
      {"B+ tree, duplicates", {.duplicates = true}},
  };
  for (const auto& [name, options] : kinds) {
    const testing::TempDirectory temp;
    measure_operations(board, name, *make_keyleaf(temp.path(), options), records,
                       options.kind != IndexKind::kHash);
    board.add("bytes a record", name, bytes_a_record(options, records));
  }
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_main({argv, argv + argc}, keyleaf::bench::run);
}
