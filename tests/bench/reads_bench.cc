// The engine's reads beside LMDB, absl::btree_map and Berkeley DB, in one process. The stores are
// built once, and then take turns in each round.
#include <future>

#include "bench/contenders.h"
#include "support/temp_directory.h"

namespace keyleaf::bench {
namespace {

constexpr std::size_t kMostSearches = 1'000'000;
constexpr std::size_t kMostScans = 50'000;

class Reads {
 public:
  Reads(Scoreboard& board, Scale scale, KeyShape shape)
      : board_(board),
        scale_(scale),
        shape_(shape),
        keys_(shuffled_keys(scale.records, 1, shape)),
        label_(shape == KeyShape::kDense ? ", dense, ns" : ", sparse, ns") {}

  void on_integers() {
    const auto tree = filled(make_keyleaf(temp_ / "tree", {}));
    const auto lmdb = filled(make_lmdb(temp_.path(), shape_));
    const auto absl = filled(make_absl_btree());
    const auto hash = filled(make_keyleaf(temp_ / "hash", {.kind = IndexKind::kHash}));
    const auto berkeley = filled(make_berkeley_hash(scale_.records));
    for_each_round([&](Keys sought) {
      const double single = nanoseconds_each(*tree, &Contender::search, sought);
      const double lmdb_single = nanoseconds_each(*lmdb, &Contender::search, sought);
      add("single search", "Keyleaf", single);
      add("single search", "LMDB", lmdb_single, 1.5);
      add("single search", "Abseil", nanoseconds_each(*absl, &Contender::search, sought), 1);

      add("batched search", "Keyleaf",
          nanoseconds_each(*tree, &Contender::search_together, sought));
      add("batched search", "LMDB", lmdb_single, 4);

      const std::vector<std::int64_t> starts = scan_starts(sought, kMostScans);
      add("row of a scan", "Keyleaf", nanoseconds_a_row(*tree, starts));
      add("row of a scan", "LMDB", nanoseconds_a_row(*lmdb, starts), 2);

      add("hash search", "Keyleaf", nanoseconds_each(*hash, &Contender::search, sought));
      add("hash search", "Berkeley DB", nanoseconds_each(*berkeley, &Contender::search, sought),
          2.5);
      add("hash search", "our B+ tree", single, 1);

      add("search on two threads", "Keyleaf", on_two_threads(*tree, sought));
      add("search on two threads", "one thread", single, 1.7);
    });
  }

  void on_text() {
    label_ = ", ns";
    const auto tree = filled(make_keyleaf(temp_ / "tree", {.key_type = KeyType::kBytes}));
    const auto lmdb = filled(make_lmdb(temp_.path(), shape_));
    for_each_round([&](Keys sought) {
      add("single search, text", "Keyleaf", nanoseconds_each(*tree, &Contender::search, sought));
      add("single search, text", "LMDB", nanoseconds_each(*lmdb, &Contender::search, sought), 1.3);
    });
  }

 private:
  std::unique_ptr<Contender> filled(std::unique_ptr<Contender> store) const {
    nanoseconds_each(*store, &Contender::insert, keys_);
    store->settle();
    return store;
  }

  template <typename Round>
  void for_each_round(Round round) {
    for (std::size_t done = 0; done < scale_.rounds; ++done) {
      std::ranges::shuffle(keys_, std::mt19937_64(done + 2));
      round(Keys(keys_).first(std::min(kMostSearches, keys_.size())));
    }
  }

  // Each searches for all the keys, in opposite orders, so that neither warms a cache for the
  // other.
  static double on_two_threads(Contender& store, Keys sought) {
    const std::vector<std::int64_t> reversed(sought.rbegin(), sought.rend());
    const double seconds = seconds_of([&] {
      auto other = std::async(std::launch::async, [&] {
        return nanoseconds_each(store, &Contender::search, reversed);
      });
      nanoseconds_each(store, &Contender::search, sought);
      other.get();
    });
    return seconds * 1e9 / static_cast<double>(2 * sought.size());
  }

  void add(const std::string& work, const std::string& contender, double cost,
           std::optional<double> target = std::nullopt) {
    board_.add(work + label_, contender, cost, target);
  }

  Scoreboard& board_;
  Scale scale_;
  KeyShape shape_;
  std::vector<std::int64_t> keys_;
  std::string label_;
  testing::TempDirectory temp_;
};

void run(Scoreboard& board, Scale scale) {
  Reads(board, scale, KeyShape::kDense).on_integers();
  Reads(board, scale, KeyShape::kSparse).on_integers();
  Reads(board, scale, KeyShape::kText).on_text();
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_main({argv, argv + argc}, keyleaf::bench::run);
}
