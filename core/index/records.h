// What keys, values and operations mean to users, on top of any structure.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "index/expected_values.h"
#include "index/stored_keys.h"
#include "index/structure.h"
#include "index/value_store.h"
#include "keyleaf/batch.h"

namespace keyleaf::index {

// Its input has been validated against the index's layout.
class Records {
 public:
  // A record that is about to come or go, or to replace another. Where a key has many values,
  // `going` is the one that goes, and a delete without it takes them all.
  struct Change {
    Key key;
    std::optional<Value> coming;
    std::optional<Value> going;
  };
  using Observer = std::function<void(const Change&)>;
  // Returns the name of a unique index that forbids the key this value, or an empty one.
  using Veto = std::function<std::string_view(Key, Value)>;
  // Whether an observer needs the value that a key with only one loses, which may have to be read.
  enum class Going : bool { kUnneeded, kNeeded };

  // A secondary index needs its base for reading.
  Records(Context& context, Structure& structure, Records* base = nullptr)
      : context_(context),
        layout_(context.layout),
        structure_(structure),
        values_(context),
        base_(base) {}

  // Of what run() changes.
  void observe(Observer observer, Going going) {
    observer_ = std::move(observer);
    going_ = going;
  }

  void ask_before_storing(Veto veto) { veto_ = std::move(veto); }

  bool search(Key key, std::string& value);
  // That of the key's value, or its first, without reading a large one.
  std::optional<std::size_t> size_of(Key key);
  // Adds an answer for each operation of the section. Sections that share `expected` share their
  // walks along a key's values.
  void run(const Batch& batch, const Batch::Section& section, Answers& answers,
           ExpectedValues& expected);
  void run(const Batch& batch, const Batch::Section& section, Answers& answers) {
    ExpectedValues expected(batch);
    run(batch, section, answers, expected);
  }
  // Brings the pages that the section's keys lead to into the cache. It changes nothing.
  void warm(const Batch& batch, const Batch::Section& section);
  // Returns the number removed. `each`, if set, hears of them, and of stored keys.
  std::uint64_t erase_range(const Bounds& bounds, const Observer& each = {},
                            Going going = Going::kUnneeded);
  // Adds a record that follows all others, to a tree that is being built.
  void append(Key key, std::string_view value, double fill);
  void finish_appending() { structure_.tree().finish_appending(); }

  // Visits records from the cursor on, whose bounds are of stored keys, and returns whether any
  // are left. When the visitor declines, the cursor notes the key. It also pauses after passing
  // over kMaxHidden records.
  template <typename Visitor>
  bool scan(Cursor& cursor, bool keys_only, Visitor visit) {
    const bool keys_differ = layout_.has_many_values_per_key();
    const auto take_plain = [&, is_record = layout_.fields != 0](const Row& row) {
      return visit(row.key, Value{values_.load(row.payload), is_record});
    };
    const std::uint64_t pause_at = hidden_ + kMaxHidden;
    const auto take_any = [&](const Row& row) {
      if (is_hidden(row.key)) return ++hidden_ < pause_at;
      const Key key = keys_differ ? user_key(layout_, row.key, key_buffer_) : row.key;
      if (layout_.is_secondary()) cursor.base_key = base_key_of(layout_, row.key);
      return visit(key, keys_only ? Value{} : value_of(row.key, row.payload));
    };
    const auto take = [&](std::span<const Row> rows) {
      const bool is_plain = !keys_differ && !keys_only && context_.filter == nullptr;
      const std::size_t last = is_plain ? take_rows(rows, take_plain) : take_rows(rows, take_any);
      if (last < rows.size()) cursor.last.emplace(rows[last].key);
      return last;
    };
    return structure_.scan(cursor, std::cref(take));
  }

  // How many hidden records it has had to pass over.
  std::uint64_t hidden() const { return hidden_; }

 private:
  static constexpr std::size_t kMaxHidden = 1024;

  bool is_hidden(const Key& stored) const {
    return context_.filter != nullptr &&
           context_.filter->hides(layout_.is_secondary() ? base_key_of(layout_, stored) : stored);
  }
  std::optional<Payload> seek_visible(const Key& key, std::size_t lane) {
    std::optional<Payload> held = structure_.seek(key, lane);
    if (held && is_hidden(key)) held.reset();
    return held;
  }
  Value as_value(std::string_view bytes) const { return {bytes, layout_.fields != 0}; }

  // The start of a key's many values, as a copy that is cheap however large they are.
  struct FirstValues {
    std::optional<OwnedKey> key;  // The stored key of the very first, if there is any.
    std::string payload;
    bool is_link = false;
    // The sequence number of the one that the operation expects, if it is among them.
    std::optional<std::uint64_t> expected;
    bool more = false;  // Whether it may be further on.
  };

  // Looks ahead for the operations from `first` on, as many as there are lanes, and returns their
  // keys.
  std::span<const Key> look_ahead(const Batch& batch, std::size_t first, std::size_t end,
                                  std::array<Key, kLanes>& keys);
  void run(const Batch& batch, std::size_t position, std::size_t lane, Answers& answers);
  void increment(const Operation& operation, std::size_t lane, bool outcomes_only,
                 Answers& answers);
  // Changes the key that has just been sought.
  void write(Key key, const std::optional<Payload>& held, const std::optional<Value>& coming);
  void add_answer(Outcome outcome, const Payload* shown, Answers& answers);
  // Returns whether the operation may go on, and otherwise answers it.
  bool is_permitted(const Operation& operation, Answers& answers);
  Outcome decide(const Operation& operation, const std::optional<Payload>& held);
  static bool has_room(const Answers& answers, std::size_t value_bytes) {
    return answers.bytes() + value_bytes <= limits::kMaxAnswerBytes;
  }
  // It reads no more of a large value than `value` has bytes.
  bool holds(Payload payload, std::string_view value) {
    const bool overflows = payload.is_link && payload.bytes.size() == sizeof(OverflowLink);
    return (!overflows || values_.size_of(payload) == value.size()) &&
           values_.load(payload) == value;
  }

  // many_values.cc
  bool search_many(Key key, std::string& value);
  void run_on_many(const Operation& operation, std::string_view index, bool outcomes_only,
                   Answers& answers, ExpectedValues& expected);
  FirstValues first_values(const Operation& operation);
  std::optional<std::uint64_t> find_expected(const Operation& operation,
                                             ExpectedValues::OfKey& known);
  void change_value(const Operation& operation, std::uint64_t sequence,
                    ExpectedValues::OfKey* known);
  Answer show_first(Outcome outcome, const FirstValues& first, bool outcomes_only,
                    const Answers& answers);
  // The store that has the value, and its payload there, which lasts until the next call.
  std::pair<ValueStore&, Payload> locate(const FirstValues& first);
  void tell_observer(const Operation& operation);
  Payload payload_in_base(Key stored);
  Key next_stored_key(Key key);

  // The value lasts until the next call.
  Value value_of(Key stored, Payload payload) {
    return as_value(base_ != nullptr ? base_->values_.load(payload_in_base(stored))
                                     : values_.load(payload));
  }

  Context& context_;
  const Layout& layout_;
  Structure& structure_;
  ValueStore values_;
  Records* base_;
  Observer observer_;
  Veto veto_;
  Going going_ = Going::kUnneeded;
  std::string key_buffer_;
  std::uint64_t hidden_ = 0;
  // For the keys of a secondary index whose first entries are hidden, by their sortable form: the
  // last of those.
  std::map<std::string, OwnedKey> hidden_through_;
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
