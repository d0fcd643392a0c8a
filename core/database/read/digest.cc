// A snapshot's digest is a sum over its records, so the order in which a scan meets them, which in
// a hash depends on its past, plays no part.
#include "database/catalogue/catalogue.h"
#include "index/records.h"
#include "keyleaf/snapshot.h"
#include "storage/checksum.h"

namespace keyleaf {
namespace database {
namespace {

// Between two of these the scan holds no page.
constexpr std::uint64_t kDigestStepRecords = 4096;

void add_to_digest(const FrozenCatalogue& catalogue, const FrozenIndex& frozen,
                   const std::stop_token& stop, ContentDigest& digest) {
  std::string definition;
  Encoder out(definition);
  encode(out, frozen.index->definition);
  const std::uint64_t of_index = checksum(definition);
  digest.value += of_index;

  const auto add = [&](Key key, Value value) {
    const std::uint64_t of_key = checksum(key.bytes(), checksum(key.integer(), of_index));
    digest.value += checksum(value.bytes, of_key);
    return ++digest.records % kDigestStepRecords != 0;
  };
  index::Cursor cursor;
  for (bool more = true; more;) {
    if (stop.stop_requested()) fail(ErrorCode::kCancelled, "the digest was cancelled");
    Session session = catalogue.session(frozen, storage::Fetch::kScan);
    session.leave_uncounted();
    index::with_records(session.context(),
                        [&](index::Records& records) { more = records.scan(cursor, false, add); });
  }
}

}  // namespace
}  // namespace database

Result<ContentDigest> Snapshot::digest(const std::stop_token& stop) const {
  return capture([&] {
    ContentDigest sum;
    for (const database::FrozenIndex& frozen : catalogue_->all()) {
      database::add_to_digest(*catalogue_, frozen, stop, sum);
    }
    return sum;
  });
}

}  // namespace keyleaf
