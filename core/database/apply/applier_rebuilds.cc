// The applier's work on whole indexes: building them out of sight, and putting them in place.
#include "database/apply/applier.h"
#include "database/catalogue/losses.h"
#include "index/repack.h"
#include "index/secondary.h"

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

IndexPointer Applier::create(const Definition& definition, const IndexPointer& base) {
  auto index = std::make_shared<OpenIndex>(definition, base, pool_.page_bytes());
  index->contents = build_shadow(*index, base ? entries_of(*base, base->contents) : nullptr);
  return index;
}

Applier::Fill Applier::entries_of(OpenIndex& base, Contents& contents) {
  return [this, &base, &contents](index::Context& secondary) {
    Visit source(pool_, base, contents, nullptr, storage::Fetch::kScan);
    source.leave_uncounted();
    index::SecondaryWriter(secondary).index_base(source.context());
  };
}

void Applier::rebuild_family(OpenIndex& index, const std::vector<IndexPointer>& changed,
                             const Safeguards& safeguards, const std::function<Contents()>& build) {
  Contents own;
  std::vector<Contents> of_secondaries;
  undoably(changed, safeguards, [&] {
    own = build();
    for (OpenIndex* secondary : index.secondaries) {
      of_secondaries.push_back(build_shadow(*secondary, entries_of(index, own)));
    }
  });
  const std::unique_lock lock(index.lock());
  replace_contents(index, std::move(own));
  for (std::size_t i = 0; i < of_secondaries.size(); ++i) {
    replace_contents(*index.secondaries[i], std::move(of_secondaries[i]));
  }
}

void Applier::replace_contents(OpenIndex& index, Contents fresh) {
  pool_.free_all(std::exchange(index.contents, std::move(fresh)).owner, pool_.epoch());
  index.publish();
}

void Applier::repack(const IndexPointer& index, const Safeguards& safeguards,
                     const std::function<void()>& go_on) {
  const std::scoped_lock applying(applying_);
  Contents packed;
  undoably({}, safeguards, [&] {
    packed = build_shadow(*index, [&](index::Context& into) {
      Session source(pool_, *index, storage::Fetch::kScan);
      source.leave_uncounted();
      index::repack(source.context(), into, go_on);
    });
  });
  const std::unique_lock lock(index->lock());
  replace_contents(*index, std::move(packed));
}

Losses Applier::salvage(const IndexPointer& index, Loss loss, const Safeguards& safeguards,
                        const std::function<void()>& go_on) {
  const std::scoped_lock applying(applying_);
  if (const IndexPointer& base = index->base) {
    rebuild_family(*index, {}, safeguards,
                   [&] { return build_shadow(*index, entries_of(*base, base->contents)); });
    return {};
  }

  const bool is_twin = catalogue_.find(index->definition.name) != index;
  Contents damaged = index->contents;
  if (damaged.is_quarantined()) damaged.unreadable.reset();
  index::Salvage salvage(pool_.pages_of(damaged.owner));
  const auto fill = [&](index::Context& into) {
    Visit source(pool_, *index, damaged, nullptr, storage::Fetch::kScan);
    source.leave_uncounted();
    index::append_salvage(salvage, source.context(), into, go_on);
    if (!is_twin) index::finish_appending(into);
    if (loss == Loss::kAccept) into.state.lost_records = into.state.lost_commands = 0;
  };
  rebuild_family(*index, {}, safeguards, [&] { return build_shadow(*index, fill); });
  return with_earlier_losses(salvage.losses(), damaged.state);
}

}  // namespace keyleaf::database
