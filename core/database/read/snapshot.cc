#include "keyleaf/snapshot.h"

#include <algorithm>

#include "database/catalogue/validation.h"
#include "database/read/index_reader.h"
#include "index/records.h"

namespace keyleaf {

using database::FrozenIndex;

Snapshot::Snapshot(std::shared_ptr<const database::FrozenCatalogue> catalogue)
    : catalogue_(std::move(catalogue)) {}

Revision Snapshot::revision() const { return catalogue_->revision(); }

Result<Index> Snapshot::index(std::string_view name) const {
  return capture([&] {
    return Index(std::make_shared<database::IndexReader>(catalogue_, catalogue_->require(name)));
  });
}

std::vector<IndexInfo> Snapshot::list_indexes() const {
  std::vector<IndexInfo> infos;
  for (const FrozenIndex& frozen : catalogue_->all()) {
    infos.push_back(frozen.index->info(frozen.state()));
  }
  std::ranges::sort(infos, {}, &IndexInfo::name);
  return infos;
}

Result<> Snapshot::read(const Batch& batch, Answers& answers) const {
  return capture([&] {
    if (batch.has_writes()) fail(ErrorCode::kInvalidArgument, "a snapshot cannot be written to");
    database::validate_size(batch);
    answers.clear();
    answers.set_revision(revision());
    for (const Batch::Section& section : batch.sections()) {
      const FrozenIndex* const frozen = catalogue_->require(section.index);
      validate_section(frozen != nullptr ? &frozen->index->definition : nullptr, batch, section);
      if (frozen == nullptr) {
        database::answer_not_found(section, answers);
        continue;
      }
      database::LiveSession session(catalogue_->pool(), *frozen, catalogue_->pages(),
                                    storage::Fetch::kNormal);
      index::with_records(session.context(),
                          [&](index::Records& records) { records.run(batch, section, answers); });
    }
  });
}

}  // namespace keyleaf
