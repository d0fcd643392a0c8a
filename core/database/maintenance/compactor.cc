#include "database/maintenance/compactor.h"

#include "database/catalogue/losses.h"
#include "index/keys.h"

namespace keyleaf::database {
namespace {

std::uint64_t pages_of(const OpenIndex& index) {
  return index.contents.state.pages + index.deadlines.tree.state.pages;
}

}  // namespace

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
      const std::uint64_t before = pages_of(*index);
      applier_.repack(index, safeguards, go_on);
      report.pages_before += before;
      report.pages_after += pages_of(*index);
    });
  }
  journal_.shrink();
  report.disk_bytes_after = disk_bytes();
  return report;
}

// Bases come first, since rebuilding one also rebuilds its secondary indexes.
IndexPointer Compactor::next_damaged(const IndexPointer& only,
                                     const std::map<IndexPointer, Losses>& done) {
  const auto lock = journal_.begin_group();
  std::set<OwnerId> owners = store_.pool.damaged_owners();
  for (const IndexPointer& index : store_.catalogue.all()) {
    if (index->base && index->contents.is_quarantined()) owners.insert(index->contents.owner);
  }
  for (const IndexPointer& index : store_.catalogue.owned_by(owners)) {
    if (!done.contains(index) && (!only || index == only || index->base == only)) return index;
  }
  return nullptr;
}

void Compactor::accept_losses(const IndexPointer& only, const std::map<IndexPointer, Losses>& found,
                              RepairReport& report) {
  const auto lock = journal_.begin_group();
  store_.health.require_not_failed();
  if (!only && store_.pool.damaged_owners().contains(kHistoryOwner)) {
    applier_.discard_history();
    journal_.note_unlogged_change();
  }
  for (const IndexPointer& index : store_.catalogue.all()) {
    const std::string& name = index->definition.name;
    if (const auto met = found.find(index); met != found.end()) {
      add_losses(report.losses, name, {.problems = met->second.problems});
    }
    if (index->base || !index->contents.is_quarantined() || (only && index != only)) continue;
    const std::string account = "it " + describe_losses(index->contents.state);
    add_losses(report.losses, name, {index->contents.state.lost_records, {account}});
    store_.health.tell(Severity::kWarning,
                       fmt::format("repaired index {}: {}", index::quote(name), account));
    applier_.accept_losses(*index);
    applier_.forget_history(store_.options.environment->wall_time());
    journal_.note_unlogged_change();
  }
}

RepairReport Compactor::repair(std::optional<std::string_view> name, const std::stop_token& stop) {
  RepairReport report;
  const IndexPointer only = name ? store_.catalogue.require(*name) : nullptr;
  if (name && !only) return report;
  std::map<IndexPointer, Losses> found;
  while (const IndexPointer index = next_damaged(only, found)) {
    Losses& losses = found[index];
    rebuild(index, stop, [&](const Safeguards& safeguards, const std::function<void()>& go_on) {
      applier_.salvage(index, safeguards, go_on, [&](const Losses& met) {
        store_.pool.confirm_damage(index->contents.owner);
        losses = met;
      });
      ++report.rebuilt_indexes;
    });
  }
  accept_losses(only, found, report);
  // If this fails, Health says so, and the caller must still hear what was given up.
  std::ignore = capture([this] { journal_.checkpoint(FreedSpace::kReturnRuns); });
  return report;
}

std::uint64_t Compactor::disk_bytes() const {
  StorageStats stats;
  journal_.describe(stats);
  return stats.disk_bytes;
}

}  // namespace keyleaf::database
