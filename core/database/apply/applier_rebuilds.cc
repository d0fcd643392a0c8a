// The applier's work on whole indexes: building them out of sight, and putting them in place.
#include "database/apply/applier.h"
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

IndexPointer Applier::create(const Definition& definition, const IndexPointer& base,
                             const Safeguards& safeguards) {
  auto index = std::make_shared<OpenIndex>(definition, base, pool_.page_bytes());
  index->contents =
      build_shadow(*index, base ? entries_of(*base, base->contents, safeguards) : nullptr);
  return index;
}

Applier::Fill Applier::entries_of(OpenIndex& base, Contents& contents,
                                  const Safeguards& safeguards) {
  if (safeguards.skips_secondaries) {
    return [&contents](index::Context& secondary) {
      secondary.state.lost_records = contents.state.records;
    };
  }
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
      of_secondaries.push_back(build_shadow(*secondary, entries_of(index, own, safeguards)));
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
  catalogue_.update_quarantine(index);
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

void Applier::salvage(const IndexPointer& index, const Safeguards& safeguards,
                      const std::function<void()>& go_on,
                      const std::function<void(const Losses&)>& confirm) {
  const std::scoped_lock applying(applying_);
  if (const IndexPointer& base = index->base) {
    Contents source = base->contents.despite_quarantine();
    return rebuild_family(*index, {}, safeguards, [&] {
      return build_shadow(*index, entries_of(*base, source, safeguards));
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
  rebuild_family(*index, {}, safeguards, [&] { return build_shadow(*index, fill); });
}

void Applier::accept_losses(OpenIndex& index) {
  const std::scoped_lock applying(applying_);
  const std::unique_lock lock(index.lock());
  index.contents.state.lost_records = index.contents.state.lost_commands = 0;
  catalogue_.update_quarantine(index);
}

}  // namespace keyleaf::database
