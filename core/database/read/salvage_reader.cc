#include "database/read/salvage_reader.h"

#include "database/catalogue/losses.h"
#include "database/expiry/live_session.h"
#include "index/stored_keys.h"

namespace keyleaf::database {

SalvageReader::SalvageReader(storage::BufferPool& pool, FrozenIndex frozen,
                             const storage::PageSnapshot& snapshot, std::vector<PageId> its_pages)
    : pool_(pool), frozen_(std::move(frozen)), snapshot_(snapshot), salvage_(std::move(its_pages)) {
  frozen_.contents = frozen_.contents.despite_quarantine();
  unread_lifetime_ = frozen_.deadlines.expired.trouble;
}

bool SalvageReader::next(const std::function<bool(Key, Value, const std::optional<End>&)>& visit) {
  LiveSession session(pool_, frozen_, snapshot_, storage::Fetch::kScan);
  session.leave_uncounted();
  const index::Layout& layout = frozen_.index->layout;
  return salvage_.next(session.context(), [&](Key stored, std::string_view value) {
    const Key key = index::user_key(layout, stored, key_buffer_);
    const Result<std::optional<End>> found = capture([&] { return session.end_of(key); });
    if (!found && found.error().code != ErrorCode::kDataLoss) unwrap(found);
    if (!found) unread_lifetime_ = found.error();
    const std::optional<End> end = found.value_or(std::nullopt);
    if (end && frozen_.deadlines.expired.includes(*end)) return true;
    return visit(key, Value{value, layout.fields != 0}, end);
  });
}

Losses SalvageReader::losses() const {
  Losses losses = with_earlier_losses(salvage_.losses(), frozen_.contents.state);
  if (unread_lifetime_) {
    index::add_problem(losses.problems,
                       "some keys count as permanent, since their lifetimes cannot be read: " +
                           unread_lifetime_->message);
  }
  return losses;
}

}  // namespace keyleaf::database
