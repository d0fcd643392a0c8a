#include "database/maintenance/compactor.h"

#include "database/catalogue/losses.h"

namespace keyleaf::database {

// It is not logged. A crash before the next checkpoint merely undoes it.
void Compactor::rebuild(const IndexPointer& index, const std::stop_token& stop,
                        const Rebuild& work) {
  const auto go_on = [&] {
    if (stop.stop_requested()) fail(ErrorCode::kCancelled, "the rebuild was cancelled");
    unwrap(store_.health.status_for_removal());
  };
  const auto attempt = [&] {
    const auto lock = journal_.begin_group();
    if (store_.catalogue.find(index->definition.name) != index) return;
    go_on();
    work(journal_.safeguards({Effect::kRebuilds}), go_on);
  };
  // Room is made for a second try, and after it for everyone else.
  for (const bool is_last : {false, true}) {
    const Result<> done = capture(attempt);
    if (done || done.error().code != ErrorCode::kResourceExhausted) return unwrap(done);
    journal_.make_room();
    if (is_last) unwrap(done);
  }
}

CompactReport Compactor::compact(std::optional<std::string_view> name,
                                 const std::stop_token& stop) {
  std::vector indexes =
      name ? std::vector{store_.catalogue.require(*name)} : store_.catalogue.all();
  std::erase(indexes, nullptr);
  CompactReport report{.disk_bytes_before = disk_bytes()};
  for (const IndexPointer& index : indexes) {
    rebuild(index, stop, [&](const Safeguards& safeguards, const std::function<void()>& go_on) {
      const std::uint64_t before = index->contents.state.pages;
      applier_.repack(index, safeguards, go_on);
      report.pages_before += before;
      report.pages_after += index->contents.state.pages;
    });
  }
  journal_.shrink();
  report.disk_bytes_after = disk_bytes();
  return report;
}

// Bases come first, since rebuilding one also rebuilds its secondary indexes.
IndexPointer Compactor::next_damaged(const IndexPointer& only, const std::set<IndexPointer>& done) {
  const auto lock = journal_.begin_group();
  std::set<OwnerId> owners = store_.pool.damaged_owners();
  for (const IndexPointer& index : store_.catalogue.all()) {
    if (index->contents.is_quarantined()) owners.insert(index->contents.owner);
  }
  for (const IndexPointer& index : store_.catalogue.owned_by(owners)) {
    if (!done.contains(index) && (!only || index == only || index->base == only)) return index;
  }
  return nullptr;
}

RepairReport Compactor::repair(std::optional<std::string_view> name, const std::stop_token& stop) {
  RepairReport report;
  const IndexPointer only = name ? store_.catalogue.require(*name) : nullptr;
  if (name && !only) return report;
  std::set<IndexPointer> done;
  while (const IndexPointer index = next_damaged(only, done)) {
    done.insert(index);
    rebuild(index, stop, [&](const Safeguards& safeguards, const std::function<void()>& go_on) {
      add_losses(report.losses, index->definition.name,
                 applier_.salvage(index, Applier::Loss::kAccept, safeguards, go_on));
      ++report.rebuilt_indexes;
    });
  }
  journal_.checkpoint(FreedSpace::kReturnRuns);
  return report;
}

std::uint64_t Compactor::disk_bytes() const {
  StorageStats stats;
  journal_.describe(stats);
  return stats.disk_bytes;
}

}  // namespace keyleaf::database
