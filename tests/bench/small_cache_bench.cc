// The engine with data ten times its cache, beside itself with a cache that holds everything. The
// system's own cache still holds the file, so a miss costs a read call and a checksum, not a seek.
#include "bench/contenders.h"
#include "support/temp_directory.h"

namespace keyleaf::bench {
namespace {

constexpr std::size_t kBytesOnDisk = 64;  // Of a record, at the least.
constexpr std::size_t kMostReads = 200'000;

void measure(Scoreboard& board, const std::string& name, std::size_t records,
             std::size_t cache_bytes) {
  const testing::TempDirectory temp;
  const auto store = make_keyleaf(temp.path(), {}, cache_bytes);
  const std::vector<std::int64_t> keys = shuffled_keys(records, 1);
  board.add("insert, ns", name, nanoseconds_each(*store, &Contender::insert, keys));
  store->settle();
  const std::vector<std::int64_t> others = shuffled_keys(records, 2);
  const Keys sought = Keys(others).first(std::min(records, kMostReads));
  board.add("single search, ns", name, nanoseconds_each(*store, &Contender::search, sought));
  board.add("batched search, ns", name,
            nanoseconds_each(*store, &Contender::search_together, sought));
  board.add("row of a scan, ns", name,
            nanoseconds_a_row(*store, scan_starts(sought, kMostReads / 10)));
}

void run(Scoreboard& board, std::size_t records) {
  const std::size_t least = limits::kMinCachePages * limits::kMinPageBytes;
  measure(board, "small cache", records, std::max(least, records * kBytesOnDisk / 10));
  measure(board, "ample cache", records, kAmpleCacheBytes);
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_rounds({argv, argv + argc}, keyleaf::bench::run);
}
