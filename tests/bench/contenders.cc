#include "bench/contenders.h"

namespace keyleaf::bench {

namespace {

std::size_t right_answers(Contender& store, Step step, Keys keys) {
  std::size_t right = 0;
  in_batches(keys, [&](Keys batch) { right += (store.*step)(batch); });
  return right;
}

}  // namespace

double nanoseconds_each(Contender& store, Step step, Keys keys) {
  return nanoseconds_each(keys, [&](Keys all) { return right_answers(store, step, all); });
}

double nanoseconds_a_row(Contender& store, Keys starts) {
  const auto whole_scans = [&](Keys all) {
    return right_answers(store, &Contender::scan, all) / kScanRows;
  };
  return nanoseconds_each(starts, whole_scans) / kScanRows;
}

}  // namespace keyleaf::bench
