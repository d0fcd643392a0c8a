// The engine's writes beside LMDB's, in one process and in batches of 1,000. Neither syncs, though
// Keyleaf's checkpoints do. Every round starts from empty stores.
#include "bench/contenders.h"
#include "support/disk_usage.h"
#include "support/temp_directory.h"

namespace keyleaf::bench {
namespace {

struct Costs {
  double insert = 0;
  double disk_bytes = 0;
  double erase = 0;
};

template <typename Make>
Costs measure(Make make, std::size_t records, KeyShape shape) {
  const testing::TempDirectory temp;
  const std::unique_ptr<Contender> store = make(temp.path());
  Costs costs;
  costs.insert = nanoseconds_each(*store, &Contender::insert, shuffled_keys(records, 1, shape));
  if (shape == KeyShape::kText) return costs;
  store->settle();
  costs.disk_bytes =
      static_cast<double>(testing::disk_usage(temp.path())) / static_cast<double>(records);
  costs.erase = nanoseconds_each(*store, &Contender::erase, shuffled_keys(records, 2, shape));
  return costs;
}

void compare(Scoreboard& board, std::size_t records, KeyShape shape, const std::string& label) {
  const bool text = shape == KeyShape::kText;
  const IndexOptions options{.key_type = text ? KeyType::kBytes : KeyType::kInteger};
  const Costs ours =
      measure([&](const auto& path) { return make_keyleaf(path, options); }, records, shape);
  const Costs lmdb =
      measure([&](const auto& path) { return make_lmdb(path, shape); }, records, shape);
  const auto add = [&](const std::string& work, double Costs::* cost, double target) {
    board.add(work, "Keyleaf", ours.*cost);
    board.add(work, "LMDB", lmdb.*cost, target);
  };
  add("insert, " + label + ", ns", &Costs::insert, text ? 1.3 : 1.5);
  if (text) return;
  add("delete, " + label + ", ns", &Costs::erase, 1.5);
  add("disk, " + label + ", bytes a record", &Costs::disk_bytes, 1 / 0.8);
}

void run(Scoreboard& board, std::size_t records) {
  compare(board, records, KeyShape::kDense, "dense");
  compare(board, records, KeyShape::kSparse, "sparse");
  compare(board, records, KeyShape::kText, "text");
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_rounds({argv, argv + argc}, keyleaf::bench::run);
}
