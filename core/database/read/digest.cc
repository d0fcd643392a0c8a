// A snapshot's digest is a sum over its records, so the order in which a scan meets them, which in
// a hash depends on its past, plays no part.
#include "database/catalogue/catalogue.h"
#include "database/expiry/live_session.h"
#include "index/records.h"
#include "keyleaf/snapshot.h"
#include "storage/checksum.h"

namespace keyleaf {
namespace database {
namespace {

// Between two of these the scan holds no page.
constexpr std::uint64_t kDigestStepRecords = 4096;

void require_going_on(const std::stop_token& stop) {
  if (stop.stop_requested()) fail(ErrorCode::kCancelled, "the digest was cancelled");
}

void add_to_digest(const FrozenCatalogue& catalogue, const FrozenIndex& frozen,
                   const std::stop_token& stop, ContentDigest& digest) {
  std::string definition;
  Encoder out(definition);
  encode(out, frozen.index->definition);
  const std::uint64_t of_index = checksum(definition);
  digest.value += of_index;

  const auto of_key = [of_index](Key key) {
    return checksum(key.bytes(), checksum(key.integer(), of_index));
  };
  const auto add = [&](Key key, Value value) {
    digest.value += checksum(value.bytes, of_key(key));
    return ++digest.records % kDigestStepRecords != 0;
  };
  index::Cursor cursor;
  for (bool more = true; more;) {
    require_going_on(stop);
    Session session = catalogue.session(frozen, storage::Fetch::kScan);
    session.leave_uncounted();
    index::with_records(session.context(),
                        [&](index::Records& records) { more = records.scan(cursor, false, add); });
  }

  if (frozen.index->base || frozen.deadlines.keys() == 0) return;
  DeadlineReader deadlines(catalogue.pool(), frozen, catalogue.pages(), storage::Fetch::kScan);
  deadlines.tree().scan_from({WallTime()}, [&](const End& end, Key key) {
    require_going_on(stop);
    digest.value += checksum(encode(end), of_key(key));
    return true;
  });
}

}  // namespace
}  // namespace database

Result<ContentDigest> Snapshot::digest(const std::stop_token& stop) const {
  return capture([&] {
    ContentDigest sum;
    if (const std::string& leases = *catalogue_->moment().leases; !leases.empty())
      sum.value = checksum(leases);
    for (const database::FrozenIndex& frozen : catalogue_->all()) {
      database::add_to_digest(*catalogue_, frozen, stop, sum);
    }
    return sum;
  });
}

}  // namespace keyleaf
