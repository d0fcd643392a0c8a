#include "database/read/salvage_reader.h"

#include "database/catalogue/losses.h"
#include "index/stored_keys.h"

namespace keyleaf::database {

SalvageReader::SalvageReader(storage::BufferPool& pool, FrozenIndex frozen,
                             const storage::PageSnapshot& snapshot)
    : pool_(pool),
      frozen_(std::move(frozen)),
      snapshot_(snapshot),
      salvage_(pool.pages_of(frozen_.contents.owner, snapshot.epoch())) {
  if (frozen_.contents.is_quarantined()) frozen_.contents.unreadable.reset();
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
