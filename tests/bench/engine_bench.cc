// The engine beside LMDB and absl::btree_map, in one process.
#include "bench/contenders.h"
#include "support/temp_directory.h"

namespace keyleaf::bench {
namespace {

void run(Scoreboard& board, std::size_t records) {
  const testing::TempDirectory temp;
  measure_operations(board, "Keyleaf B+ tree", *make_keyleaf(temp / "keyleaf", {}), records);
  measure_operations(board, "LMDB", *make_lmdb(temp.path()), records);
  measure_operations(board, "absl::btree_map", *make_absl_btree(), records);
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_main({argv, argv + argc}, keyleaf::bench::run);
}
