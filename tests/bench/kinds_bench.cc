// Keyleaf's kinds of index beside each other.
#include "bench/contenders.h"
#include "support/temp_directory.h"

namespace keyleaf::bench {
namespace {

double bytes_a_record(const IndexOptions& options, std::size_t records) {
  const auto db = Database::open({.in_memory = true, .cache_bytes = kAmpleCacheBytes}).value();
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
    const auto store = make_keyleaf(temp.path(), options);
    const auto measure = [&](const std::string& work, Step step, Keys keys) {
      board.add(work, name, nanoseconds_each(*store, step, keys));
    };
    measure("insert, ns", &Contender::insert, shuffled_keys(records, 1));
    const std::vector<std::int64_t> keys = shuffled_keys(records, 2);
    measure("single search, ns", &Contender::search, keys);
    measure("batched search, ns", &Contender::search_together, keys);
    if (options.kind != IndexKind::kHash) {
      board.add("row of a scan, ns", name,
                nanoseconds_a_row(*store, scan_starts(keys, records / 20)));
    }
    measure("delete, ns", &Contender::erase, keys);
    board.add("bytes a record", name, bytes_a_record(options, records));
  }
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_rounds({argv, argv + argc}, keyleaf::bench::run);
}
