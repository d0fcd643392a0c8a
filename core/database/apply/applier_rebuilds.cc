// The applier's work on whole indexes: building them out of sight, and putting them in place.
#include "database/apply/applier.h"
#include "database/expiry/live_session.h"
#include "index/repack.h"
#include "index/secondary/build.h"

namespace keyleaf::database {

Contents Applier::build_shadow(OpenIndex& index, const Fill& fill) {
  Contents shadow{catalogue_.new_owner()};
  {
    Visit visit(pool_, index, shadow, nullptr, storage::Fetch::kNormal);
    visit.leave_uncounted();
    index::with_structure(visit.context(), [](index::Structure& empty) { empty.create(); });
    if (fill) fill(visit.context());
  }  // The visit counts its pages as it ends.
  return shadow;
}

IndexPointer Applier::create(const Definition& definition, const IndexPointer& base,
                             const Safeguards& safeguards, Repeats repeats) {
  auto index = std::make_shared<OpenIndex>(definition, base, pool_.page_bytes());
  index->contents = base ? build_entries(*index, base->contents, safeguards, repeats)
                         : build_shadow(*index, nullptr);
  return index;
}

Contents Applier::build_entries(OpenIndex& secondary, Contents& of_base,
                                const Safeguards& safeguards, Repeats repeats) {
  return build_shadow(secondary, [&](index::Context& entries) {
    if (safeguards.skips_secondaries) {
      entries.state.lost_records = of_base.state.records;
      return;
    }
    Visit source(pool_, secondary.base->layout, of_base, nullptr, storage::Fetch::kScan);
    index::build_secondary(entries, source.context());
    if (secondary.layout.unique && repeats == Repeats::kRefused) require_unique(secondary, entries);
  });
}

// A record that has expired does not count, though it has its entries until it is swept.
void Applier::require_unique(const OpenIndex& secondary, index::Context& entries) {
  OpenIndex& base = *secondary.base;
  index::Context visible = entries;
  std::optional<DeadlineReader> deadlines;
  if (base.deadlines.expired.any()) {
    visible.filter = &deadlines.emplace(pool_, base, base.deadlines.tree, base.deadlines.expired,
                                        nullptr, storage::Fetch::kNormal);
  }
  const std::optional<std::string> repeat = index::find_repeated_key(visible);
  if (!repeat) return;
  fail(ErrorCode::kFailedPrecondition, "index {} would not be unique: {} (change or delete one)",
       index::quote(secondary.definition.name), *repeat);
}

void Applier::rebuild_family(OpenIndex& index, const std::vector<IndexPointer>& changed,
                             const Safeguards& safeguards, Repeats repeats,
                             const std::function<Contents(Contents& deadlines)>& build) {
  Contents own;
  Contents deadlines;
  std::vector<Contents> of_secondaries;
  undoably(changed, safeguards, [&] {
    own = build(deadlines);
    for (OpenIndex* secondary : index.secondaries) {
      of_secondaries.push_back(build_entries(*secondary, own, safeguards, repeats));
    }
  });
  const std::unique_lock lock(index.lock());
  if (!index.base) {
    replace_deadline_tree(index, std::move(deadlines));
    index.deadlines = state_.expiry.surveyed(index);
  }
  replace_contents(index, std::move(own));
  for (std::size_t i = 0; i < of_secondaries.size(); ++i) {
    replace_contents(*index.secondaries[i], std::move(of_secondaries[i]));
  }
  if (!changed.empty()) publish_revision();
}

void Applier::replace_deadline_tree(OpenIndex& index, Contents fresh) {
  const OwnerId old = std::exchange(index.deadlines.tree, std::move(fresh)).owner;
  if (old != OwnerId::kNone) pool_.free_all(old, pool_.epoch());
}

Contents Applier::repack_deadlines(OpenIndex& index, const std::function<void()>& go_on) {
  if (index.deadlines.keys() == 0) return {};
  Contents packed{catalogue_.new_owner()};
  {
    DeadlineTree from(pool_, index, index.deadlines.tree, nullptr, storage::Fetch::kScan);
    DeadlineTree into(pool_, index, packed);
    into.create();
    index::repack(from.context(), into.context(), go_on);
  }
  return packed;
}

Contents Applier::salvage_deadlines(OpenIndex& index, Contents& fresh,
                                    const std::function<void()>& go_on) {
  if (index.deadlines.keys() == 0) return {};
  Contents saved{catalogue_.new_owner()};
  std::uint64_t without_record = 0;
  {
    DeadlineTree from(pool_, index, index.deadlines.tree, nullptr, storage::Fetch::kScan);
    DeadlineTree into(pool_, index, saved);
    into.create();
    Visit records(pool_, index.layout, fresh, nullptr, storage::Fetch::kNormal);
    const auto save = [&](Key stored, std::string_view payload) {
      const std::pair<Key, End> entry = from.decode(stored, payload);
      index::with_structure(records.context(), [&](index::Structure& structure) {
        if (structure.seek(entry.first, index::kNoLane)) {
          into.set(entry.first, entry.second);
        } else if (DeadlineTree::is_by_key(stored)) {
          ++without_record;
        }
      });
      return true;
    };
    index::Salvage salvage(pool_.pages_of(index.deadlines.tree.owner));
    while (salvage.next(from.context(), save)) go_on();
  }
  pool_.confirm_damage(index.deadlines.tree.owner);
  const std::uint64_t known = saved.state.records / 2 + without_record;
  fresh.state.lost_lifetimes += index.deadlines.keys() - std::min(index.deadlines.keys(), known);
  return saved;
}

void Applier::replace_contents(OpenIndex& index, Contents fresh) {
  pool_.free_all(std::exchange(index.contents, std::move(fresh)).owner, pool_.epoch());
  catalogue_.update_quarantine(index);
}

void Applier::repack(const IndexPointer& index, const Safeguards& safeguards,
                     const std::function<void()>& go_on) {
  const std::scoped_lock applying(applying_);
  Contents packed;
  Contents deadlines;
  undoably({}, safeguards, [&] {
    deadlines = repack_deadlines(*index, go_on);
    packed = build_shadow(*index, [&](index::Context& into) {
      Session source(pool_, *index, storage::Fetch::kScan);
      source.leave_uncounted();
      index::repack(source.context(), into, go_on);
    });
  });
  const std::unique_lock lock(index->lock());
  replace_deadline_tree(*index, std::move(deadlines));
  replace_contents(*index, std::move(packed));
}

void Applier::salvage(const IndexPointer& index, const Safeguards& safeguards,
                      const std::function<void()>& go_on,
                      const std::function<void(const Losses&)>& confirm) {
  const std::scoped_lock applying(applying_);
  if (const IndexPointer& base = index->base) {
    Contents source = base->contents.despite_quarantine();
    return rebuild_family(*index, {}, safeguards, Repeats::kTolerated,
                          [&](Contents& /*deadlines*/) {
                            return build_entries(*index, source, safeguards, Repeats::kTolerated);
                          });
  }

  const bool is_twin = catalogue_.find(index->definition.name) != index;
  Contents damaged = index->contents.despite_quarantine();
  index::Salvage salvage(pool_.pages_of(damaged.owner));
  const auto fill = [&](index::Context& into) {
    Visit source(pool_, *index, damaged, nullptr, storage::Fetch::kScan);
    source.leave_uncounted();
    index::append_salvage(salvage, source.context(), into, go_on);
    if (!is_twin) index::finish_appending(into);
    confirm(salvage.losses());
  };
  rebuild_family(*index, {}, safeguards, Repeats::kTolerated, [&](Contents& deadlines) {
    Contents fresh = build_shadow(*index, fill);
    deadlines = salvage_deadlines(*index, fresh, go_on);
    return fresh;
  });
}

void Applier::accept_losses(OpenIndex& index) {
  const std::scoped_lock applying(applying_);
  const std::unique_lock lock(index.lock());
  index::IndexState& state = index.contents.state;
  state.lost_records = state.lost_commands = state.lost_lifetimes = 0;
  catalogue_.update_quarantine(index);
}

}  // namespace keyleaf::database
