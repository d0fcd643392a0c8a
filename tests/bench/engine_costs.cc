// Prints what plain reads and writes cost in the engine, a line for each: `engine_costs RECORDS`.
// It uses only what the last release has, so that it can be built against that too.
#include <fmt/core.h>

#include "bench/contenders.h"
#include "support/temp_directory.h"

int main(int argc, char** argv) {
  using namespace keyleaf::bench;  // NOLINT(google-build-using-namespace)
  const std::size_t records = argc > 1 ? std::stoul(argv[1]) : Scale().records;
  const keyleaf::testing::TempDirectory temp;
  const std::unique_ptr<Contender> store = make_keyleaf(temp.path(), {});
  std::uint64_t seed = 0;
  const auto keys = [&] { return shuffled_keys(records, ++seed, KeyShape::kSparse); };

  fmt::print("{} write insert, 1,000 a batch\n",
             nanoseconds_each(*store, &Contender::insert, keys()));
  store->settle();
  fmt::print("{} read single search\n", nanoseconds_each(*store, &Contender::search, keys()));
  fmt::print("{} read search, 1,000 a batch\n",
             nanoseconds_each(*store, &Contender::search_together, keys()));
  fmt::print("{} read row of a scan of 100\n",
             nanoseconds_a_row(*store, scan_starts(keys(), records / 5)));
  fmt::print("{} write delete, 1,000 a batch\n",
             nanoseconds_each(*store, &Contender::erase, keys()));
}
