#include "database/read/salvage_reader.h"

#include "database/catalogue/losses.h"
#include "index/stored_keys.h"

namespace keyleaf::database {

SalvageReader::SalvageReader(storage::BufferPool& pool, FrozenIndex frozen,
                             const storage::PageSnapshot& snapshot, std::vector<PageId> its_pages)
    : pool_(pool), frozen_(std::move(frozen)), snapshot_(snapshot), salvage_(std::move(its_pages)) {
  frozen_.contents = frozen_.contents.despite_quarantine();
}

bool SalvageReader::next(const Scan::Visitor& visit) {
  Session session(pool_, frozen_, snapshot_, storage::Fetch::kScan);
  session.leave_uncounted();
  const index::Layout& layout = frozen_.index->layout;
  return salvage_.next(session.context(), [&](Key stored, std::string_view value) {
    return visit(index::user_key(layout, stored, key_buffer_), Value{value, layout.fields != 0});
  });
}

Losses SalvageReader::losses() const {
  return with_earlier_losses(salvage_.losses(), frozen_.contents.state);
}

}  // namespace keyleaf::database
