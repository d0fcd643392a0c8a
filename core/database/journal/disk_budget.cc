#include "database/journal/disk_budget.h"

#include <algorithm>

namespace keyleaf::database {
namespace {

std::uint64_t margin_for(const Store& store) {
  constexpr std::uint64_t kMarginsToADisk = 16;
  std::uint64_t bytes = store.options.reserve_bytes;
  if (const auto disk = store.directory->file_system().space(store.directory->path())) {
    bytes = std::min(bytes, disk->capacity_bytes / kMarginsToADisk);
  }
  return std::max(bytes, limits::kMinReservePages * store.pool.page_bytes());
}

}  // namespace

DiskBudget::DiskBudget(Store& store)
    : store_(store), reserve_(store.directory->reserve()), margin_bytes_(margin_for(store)) {
  reserve_.reopen();
}

std::uint64_t DiskBudget::needed(Effect effect) const {
  const std::uint64_t checkpoint =
      store_.pool.dirty_pages() * store_.pool.page_bytes() +
      store_.manifest->max_bytes(store_.pool.end()) +
      2 * (store_.expiry.max_encoded_bytes() + store_.history.max_encoded_bytes());
  switch (effect) {
    case Effect::kFrees: break;
    case Effect::kShrinks: return checkpoint + margin_bytes_ / 4;
    case Effect::kRebuilds: return checkpoint + margin_bytes_ / 2;
    case Effect::kGrows: return checkpoint + margin_bytes_;
  }
  return 0;
}

Result<> DiskBudget::secure(Effect effect, std::uint64_t bytes) {
  const std::uint64_t wanted = needed(effect) + bytes;
  if (reserve_.size() >= wanted) return {};
  // In large steps, so that few writes wait for one.
  const Result<> grown = reserve_.grow_to(wanted + spare_bytes());
  return reserve_.size() >= wanted ? Result<>() : grown;
}

void DiskBudget::release_surplus() {
  const std::uint64_t enough = needed(Effect::kGrows) + 2 * spare_bytes();
  if (reserve_.size() > enough) reserve_.shrink_to(enough);
}

}  // namespace keyleaf::database
