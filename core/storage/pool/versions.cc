#include "storage/pool/versions.h"

#include <algorithm>

namespace keyleaf::storage {

std::vector<PageId> Versions::close(Epoch epoch) {
  std::vector<PageId> unneeded;
  const auto closed = snapshots_.extract(epoch);
  if (closed.empty()) return unneeded;
  if (closed.mapped().is_checkpoint) kept_by_checkpoints_ -= closed.mapped().kept.size();
  for (const Version* version : closed.mapped().kept) {
    if (Snapshot* heir = newest_to_see(*version)) {
      keep(*heir, *version);
    } else {
      unneeded.push_back(version->image);
      versions_.erase({version->page, version->until});
    }
  }
  return unneeded;
}

Versions::Snapshot* Versions::find(Epoch epoch) {
  const auto found = snapshots_.find(epoch);
  return found == snapshots_.end() ? nullptr : &found->second;
}

Epoch Versions::costliest_snapshot() const {
  const auto cost = [](const auto& entry) {
    return entry.second.is_checkpoint ? 0 : entry.second.kept.size();
  };
  return std::ranges::max_element(snapshots_, {}, cost)->first;
}

void Versions::add(const Version& version) {
  const auto added = versions_.emplace(std::pair(version.page, version.until), version).first;
  keep(*newest_to_see(version), added->second);
}

const Version* Versions::find(PageId page, Epoch snapshot) const {
  const auto found = versions_.upper_bound({page, snapshot});
  if (found == versions_.end()) return nullptr;
  const Version& version = found->second;
  return version.page == page && version.from <= snapshot ? &version : nullptr;
}

Versions::Snapshot* Versions::newest_to_see(const Version& version) {
  for (auto older = std::make_reverse_iterator(snapshots_.lower_bound(version.until));
       older != snapshots_.rend() && older->first >= version.from; ++older) {
    Snapshot& snapshot = older->second;
    const bool in_scope = snapshot.scope == OwnerId::kNone || snapshot.scope == version.owner;
    if (in_scope && version.page >= snapshot.floor) return &snapshot;
  }
  return nullptr;
}

void Versions::keep(Snapshot& keeper, const Version& version) {
  keeper.kept.push_back(&version);
  if (keeper.is_checkpoint) ++kept_by_checkpoints_;
}

}  // namespace keyleaf::storage
