// The engine beside LMDB and absl::btree_map, in one process: engine_bench [RECORDS [ROUNDS]]
#include <fmt/core.h>

#include <cstdio>
#include <exception>

#include "bench/contenders.h"
#include "bench/scoreboard.h"
#include "support/temp_directory.h"

namespace keyleaf::bench {
namespace {

using Call = std::size_t (Contender::*)(Keys);

void run_round(Scoreboard& board, const std::string& name, Contender& store, std::size_t records) {
  const auto measure = [&](const std::string& work, Call call, Keys keys, std::size_t expected) {
    std::size_t right = 0;
    const double seconds =
        seconds_of([&] { in_batches(keys, [&](Keys batch) { right += (store.*call)(batch); }); });
    require(right == expected, name + ", " + work);
    board.add(work, name, seconds * 1e9 / static_cast<double>(expected));
  };

  measure("insert, ns", &Contender::insert, shuffled_keys(records, false, 1), records);
  std::vector<std::int64_t> keys = shuffled_keys(records, false, 2);
  measure("single search, ns", &Contender::search, keys, records);
  measure("batched search, ns", &Contender::search_together, keys, records);

  const Keys starts = Keys(keys).first(records / 20);
  std::size_t rows = 0;
  for (const std::int64_t start : starts) {
    rows += std::min(kScanRows, records - static_cast<std::size_t>(start));
  }
  measure("scans of 100, ns a row", &Contender::scan, starts, rows);
  measure("delete, ns", &Contender::erase, keys, records);
}

void run(std::size_t records, std::size_t rounds) {
  Scoreboard board;
  for (std::size_t round = 0; round < rounds; ++round) {
    const testing::TempDirectory temp;
    run_round(board, "Keyleaf B+ tree", *make_keyleaf(temp / "keyleaf", {}), records);
    run_round(board, "LMDB", *make_lmdb(temp.path()), records);
    run_round(board, "absl::btree_map", *make_absl_btree(), records);
  }
  fmt::print("{} shuffled keys with {}-byte values, {} rounds\n\n", records, kValueBytes, rounds);
  board.print();
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) try {
  keyleaf::bench::run(argc > 1 ? std::stoul(argv[1]) : 1'000'000,
                      argc > 2 ? std::stoul(argv[2]) : 5);
} catch (const std::exception& error) {
  std::fprintf(stderr, "engine_bench: %s\n", error.what());
  return 1;
}
