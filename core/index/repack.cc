#include "index/repack.h"

#include "index/structure.h"
#include "index/value_store.h"
#include "keyleaf/bulk_load.h"

namespace keyleaf::index {

void repack(Context& from, Context& into, const std::function<void()>& go_on) {
  constexpr std::uint64_t kRecordsBetweenCalls = 256;
  const bool is_tree = into.layout.kind != IndexKind::kHash;
  ValueStore old_values(from);
  ValueStore new_values(into);
  // Stored keys are copied as they are, so resume tokens stay good.
  into.state.next_sequence = from.state.next_sequence;

  with_structure(into, [&](Structure& target) {
    const auto copy = [&](const Row& row) {
      const auto& [key, payload] = row;
      if (into.state.records % kRecordsBetweenCalls == 0) go_on();
      const Payload copied = new_values.store(key, old_values.load(payload));
      if (is_tree) {
        target.tree().append(key, copied, kDefaultFillFactor);
      } else {
        target.seek(key, kNoLane);
        target.put(copied);
      }
      return true;
    };
    Cursor cursor;
    with_structure(from, [&](Structure& source) {
      source.scan(cursor, [&](std::span<const Row> rows) { return take_rows(rows, copy); });
    });
    if (is_tree) target.tree().finish_appending();
  });
}

}  // namespace keyleaf::index
