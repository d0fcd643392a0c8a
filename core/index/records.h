// What keys, values and operations mean to users, on top of any structure.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "index/stored_keys.h"
#include "index/structure.h"
#include "index/value_store.h"
#include "keyleaf/batch.h"

namespace keyleaf::index {

// Its input has been validated against the index's layout.
class Records {
 public:
  // Hears of each record that is about to go or come, or both if one replaces the other. An absent
  // one is empty.
  using Observer = std::function<void(std::string_view going, std::string_view coming)>;

  // A secondary index needs its base for reading.
  Records(Context& context, Structure& structure, Records* base = nullptr)
      : context_(context),
        layout_(context.layout),
        structure_(structure),
        values_(context),
        base_(base) {}

  void observe(Observer observer) { observer_ = std::move(observer); }

  bool search(Key key, std::string& value);
  // Adds an answer for each operation of the section.
  void run(const Batch& batch, const Batch::Section& section, Answers& answers);
  // Brings the pages that the section's keys lead to into the cache. It changes nothing.
  void warm(const Batch& batch, const Batch::Section& section);
  // Returns the number removed.
  std::uint64_t erase_range(const Bounds& bounds);
  // Adds a record that follows all others, to a tree that is being built.
  void append(Key key, std::string_view value, double fill);
  void finish_appending() { structure_.tree().finish_appending(); }

  // Visits records from the cursor on, whose bounds are of stored keys, and returns whether any
  // are left. When the visitor declines, the cursor notes the key.
  template <typename Visitor>
  bool scan(Cursor& cursor, bool keys_only, Visitor visit) {
    const bool keys_differ = layout_.has_many_values_per_key();
    const auto take_plain = [&, is_record = layout_.fields != 0](const Row& row) {
      return visit(row.key, Value{values_.load(row.payload), is_record});
    };
    const auto take_any = [&](const Row& row) {
      const Key key = keys_differ ? user_key(layout_, row.key, key_buffer_) : row.key;
      return visit(key, keys_only ? Value{} : value_of(row.key, row.payload));
    };
    const auto take = [&](std::span<const Row> rows) {
      const std::size_t last =
          keys_differ || keys_only ? take_rows(rows, take_any) : take_rows(rows, take_plain);
      if (last < rows.size()) cursor.last.emplace(rows[last].key);
      return last;
    };
    return structure_.scan(cursor, std::cref(take));
  }

 private:
  // Of a key's many values: the first, and the one that an operation expects.
  struct Matches {
    bool any = false;
    std::optional<OwnedKey> expected;
  };

  // Looks ahead for the operations from `first` on, as many as there are lanes, and returns their
  // keys.
  std::span<const Key> look_ahead(const Batch& batch, std::size_t first, std::size_t end,
                                  std::array<Key, kLanes>& keys);
  void run(const Operation& operation, std::size_t lane, bool outcomes_only, Answers& answers);
  void add_answer(Answer answer, Key key, const std::optional<Payload>& shown, Answers& answers);
  Outcome decide(const Operation& operation, const std::optional<Payload>& held);
  static bool has_room(const Answers& answers, std::size_t value_bytes) {
    return answers.values().size() + value_bytes <= limits::kMaxAnswerBytes;
  }

  // many_values.cc
  void run_on_many(const Operation& operation, bool outcomes_only, Answers& answers);
  Matches match(const Operation& operation, std::string& value);
  Value record_in_base(Key stored);
  Key next_stored_key(Key key);

  // The value lasts until the next call.
  Value value_of(Key stored, Payload payload) {
    if (base_ != nullptr) return record_in_base(stored);
    return {values_.load(payload), layout_.fields != 0};
  }

  Context& context_;
  const Layout& layout_;
  Structure& structure_;
  ValueStore values_;
  Records* base_;
  Observer observer_;
  std::string key_buffer_;
};

template <typename Use>
void with_records(Context& context, Use use) {
  const auto use_over = [&](Records* base) {
    with_structure(context, [&](Structure& structure) {
      Records records(context, structure, base);
      use(records);
    });
  };
  if (context.base == nullptr) return use_over(nullptr);
  with_structure(*context.base, [&](Structure& structure) {
    Records base(*context.base, structure);
    use_over(&base);
  });
}

}  // namespace keyleaf::index
