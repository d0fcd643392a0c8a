#include "bench/contenders.h"

namespace keyleaf::bench {

double nanoseconds_each(Contender& store, Step step, Keys keys) {
  const std::size_t answers_each = step == &Contender::scan ? kScanRows : 1;
  const double each = nanoseconds_each(keys, [&](Keys all) {
    std::size_t right = 0;
    in_batches(all, [&](Keys batch) { right += (store.*step)(batch); });
    return right / answers_each;
  });
  return each / static_cast<double>(answers_each);
}

}  // namespace keyleaf::bench
