#include "bench/contenders.h"

namespace keyleaf::bench {

void measure_operations(Scoreboard& board, const std::string& name, Contender& store,
                        std::size_t records, bool with_scans) {
  using Call = std::size_t (Contender::*)(Keys);
  const auto measure = [&](const std::string& work, Call call, Keys keys, std::size_t expected) {
    std::size_t right = 0;
    const double seconds =
        seconds_of([&] { in_batches(keys, [&](Keys batch) { right += (store.*call)(batch); }); });
    require(right == expected, name + ", " + work);
    board.add(work, name, seconds * 1e9 / static_cast<double>(expected));
  };

  measure("insert, ns", &Contender::insert, shuffled_keys(records, 1), records);
  const std::vector<std::int64_t> keys = shuffled_keys(records, 2);
  measure("single search, ns", &Contender::search, keys, records);
  measure("batched search, ns", &Contender::search_together, keys, records);
  if (with_scans) {
    const Keys starts = Keys(keys).first(records / 20);
    std::size_t rows = 0;
    for (const std::int64_t start : starts) {
      rows += std::min(kScanRows, records - static_cast<std::size_t>(start));
    }
    measure("scans of 100, ns a row", &Contender::scan, starts, rows);
  }
  measure("delete, ns", &Contender::erase, keys, records);
}

}  // namespace keyleaf::bench
