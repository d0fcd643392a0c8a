#include "database/maintenance/compactor.h"

namespace keyleaf::database {

CompactReport Compactor::compact(std::optional<std::string_view> name,
                                 const std::stop_token& stop) {
  std::vector indexes =
      name ? std::vector{store_.catalogue.require(*name)} : store_.catalogue.all();
  std::erase(indexes, nullptr);
  const auto go_on = [&] {
    if (stop.stop_requested()) fail(ErrorCode::kCancelled, "the compaction was cancelled");
    unwrap(store_.health.status());
  };
  CompactReport report{.disk_bytes_before = disk_bytes()};
  for (const IndexPointer& index : indexes) {
    // It changes no record, so it is not logged. A crash before the checkpoint merely undoes it.
    const auto lock = journal_.begin_group();
    if (store_.catalogue.find(index->definition.name) != index) continue;  // Dropped meanwhile.
    go_on();
    report.pages_before += index->contents.state.pages;
    applier_.repack(*index, go_on);
    report.pages_after += index->contents.state.pages;
  }
  journal_.shrink();
  report.disk_bytes_after = disk_bytes();
  return report;
}

std::uint64_t Compactor::disk_bytes() const {
  StorageStats stats;
  journal_.describe(stats);
  return stats.disk_bytes;
}

}  // namespace keyleaf::database
