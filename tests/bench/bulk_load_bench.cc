// A bulk load beside inserting the same records in shuffled order.
#include "bench/contenders.h"
#include "support/temp_directory.h"

namespace keyleaf::bench {
namespace {

constexpr const char* kWork = "building a B+ tree, ns a record";

double seconds_to_load(Keys sorted) {
  const testing::TempDirectory temp;
  const auto db = open_database(temp.path());
  db->create_index(kDefaultIndex, {}).value();
  const double seconds = seconds_of([&] {
    BulkLoad load = db->bulk_load(kDefaultIndex).value();
    Batch batch;
    in_batches(sorted, [&](Keys keys) {
      batch.clear();
      for (const std::int64_t key : keys) {
        batch.add({Action::kInsert, Key(key), {ValueOf(key).view()}});
      }
      load.add(batch).value();
    });
    load.commit().value();
  });
  const CheckReport report = db->check().value();
  require(report.records == sorted.size() && report.problems.empty(), "the loaded tree");
  return seconds;
}

double seconds_to_insert(Keys keys, bool one_by_one) {
  const testing::TempDirectory temp;
  const auto store = make_keyleaf(temp.path(), {});
  std::size_t inserted = 0;
  const double seconds = seconds_of([&] {
    if (!one_by_one) return in_batches(keys, [&](Keys batch) { inserted += store->insert(batch); });
    for (const std::int64_t& key : keys) inserted += store->insert({&key, 1});
  });
  require(inserted == keys.size(), "the inserts");
  return seconds;
}

void run(Scoreboard& board, std::size_t records) {
  const std::vector<std::int64_t> shuffled = shuffled_keys(records, 1);
  std::vector<std::int64_t> sorted = shuffled;
  std::ranges::sort(sorted);
  const double scale = 1e9 / static_cast<double>(records);
  board.add(kWork, "bulk load of sorted keys", scale * seconds_to_load(sorted));
  board.add(kWork, "shuffled inserts, 1,000 a batch", scale * seconds_to_insert(shuffled, false));
  board.add(kWork, "shuffled inserts, one by one", scale * seconds_to_insert(shuffled, true));
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_rounds({argv, argv + argc}, keyleaf::bench::run);
}
