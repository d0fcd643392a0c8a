#include "index/repack.h"

#include "index/structure.h"
#include "index/value_store.h"
#include "keyleaf/bulk_load.h"

namespace keyleaf::index {
namespace {

// Gives `feed` a function that adds a record.
template <typename Feed>
void fill_from(const Context& from, Context& into, const std::function<void()>& go_on, Feed feed) {
  constexpr std::uint64_t kRecordsBetweenCalls = 256;
  ValueStore values(into);
  into.state.next_sequence = from.state.next_sequence;
  into.state.left_out = from.state.left_out;
  into.state.lost_records = from.state.lost_records;
  into.state.lost_commands = from.state.lost_commands;
  into.state.lost_lifetimes = from.state.lost_lifetimes;
  with_structure(into, [&](Structure& target) {
    feed([&](Key key, std::string_view value) {
      if (into.state.records % kRecordsBetweenCalls == 0) go_on();
      const Payload copied = values.store(key, value);
      if (into.layout.kind != IndexKind::kHash) {
        target.tree().append(key, copied, kDefaultFillFactor);
      } else {
        target.seek(key, kNoLane);
        target.put(copied);
      }
      return true;
    });
  });
}

}  // namespace

void finish_appending(Context& context) {
  if (context.layout.kind == IndexKind::kHash) return;
  with_structure(context, [](Structure& structure) { structure.tree().finish_appending(); });
}

void repack(Context& from, Context& into, const std::function<void()>& go_on) {
  ValueStore values(from);
  fill_from(from, into, go_on, [&](const auto& add) {
    const auto copy = [&](const Row& row) { return add(row.key, values.load(row.payload)); };
    Cursor cursor;
    with_structure(from, [&](Structure& source) {
      source.scan(cursor, [&](std::span<const Row> rows) { return take_rows(rows, copy); });
    });
  });
  finish_appending(into);
}

void append_salvage(Salvage& salvage, Context& from, Context& into,
                    const std::function<void()>& go_on) {
  fill_from(from, into, go_on, [&](const auto& add) {
    while (salvage.next(from, add)) go_on();
  });
  into.state.lost_records += salvage.losses().records;
}

}  // namespace keyleaf::index
