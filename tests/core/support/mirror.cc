#include "core/support/mirror.h"

#include <algorithm>
#include <utility>

namespace keyleaf::testing {

Mirror::Mirror(std::string index, const IndexOptions& options, const Rows& rows, Revision revision)
    : index_(std::move(index)),
      is_secondary_(options.on),
      copy_({.duplicates = options.has_many_values_per_key()}),
      revision_(revision) {
  for (const auto& [key, value] : rows) copy_.run({Action::kInsert, key, value});
}

void Mirror::take(const WatchEvent& event) {
  if (event.kind == EventKind::kDeleteRange) {
    const auto owned = [](const std::optional<Key>& key) {
      return key ? std::optional(own(*key)) : std::nullopt;
    };
    const auto& [start, end, prefix] = event.range;
    copy_.erase(
        {owned(start), owned(end), prefix ? std::optional(std::string(*prefix)) : std::nullopt});
    return;
  }
  Action action = event.previous ? Action::kDeleteIfEqual : Action::kDelete;
  if (event.value) action = event.previous ? Action::kCompareAndSwap : Action::kInsert;
  copy_.run({action, own(event.key), std::string(event.value.value_or(Value{}).bytes),
             std::string(event.previous.value_or(Value{}).bytes)});
}

Result<> Mirror::catch_up(const Database& database, const std::function<void()>& on_commit) {
  const Revision now = database.revision();
  Result<Watch> watch = database.watch(index_, {.after = revision_});
  if (!watch) return std::unexpected(watch.error());
  bool has_met_a_load = false;
  const auto visit = [&](const WatchEvent& event) {
    has_met_a_load = has_met_a_load || event.kind == EventKind::kLoad;
    if (has_met_a_load) return;
    if (event.revision < revision_) throw std::runtime_error("a watch has gone back");
    if (std::exchange(revision_, event.revision) != event.revision) on_commit();
    take(event);
  };
  Result<bool> more = true;
  while (more && (*more || watch->revision() < now)) more = watch->next(visit);
  if (!more) return std::unexpected(more.error());
  if (has_met_a_load) return start_again(database);
  revision_ = watch->revision();
  on_commit();
  return {};
}

Result<> Mirror::start_again(const Database& database) {
  Result<Watch> watch = database.watch(index_, {.initial = true});
  if (!watch) return std::unexpected(watch.error());
  Mirror fresh(index_, copy_.options());
  while (watch->is_initial()) {
    const Result<bool> more = watch->next([&](const WatchEvent& event) { fresh.take(event); });
    if (!more) return std::unexpected(more.error());
  }
  copy_ = std::move(fresh.copy_);
  revision_ = watch->revision();
  return {};
}

Rows Mirror::rows() const {
  Rows rows = copy_.rows();
  if (is_secondary_) std::ranges::sort(rows);
  return rows;
}

}  // namespace keyleaf::testing
