// What the operations mean, the same for every structure.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "index/structure.h"
#include "index/value_store.h"
#include "keyleaf/batch.h"

namespace keyleaf::index {

// Its input has been validated against the index's layout.
class Records {
 public:
  Records(Context& context, Structure& structure)
      : context_(context), structure_(structure), values_(context) {}

  bool search(Key key, std::string& value);
  // Adds an answer for each operation of the section.
  void run(const Batch& batch, const Batch::Section& section, Answers& answers);
  // Returns the number removed.
  std::uint64_t erase_range(const Bounds& bounds);

  // Visits records from the cursor on, and returns whether any are left.
  template <typename Visitor>
  bool scan(Cursor& cursor, bool keys_only, Visitor visit) {
    const auto visit_entry = [&](Key key, Payload payload) {
      return visit(key, keys_only ? Value{} : value_of(payload));
    };
    return structure_.scan(cursor, std::cref(visit_entry));
  }

 private:
  void run(const Operation& operation, std::size_t lane, bool outcomes_only, Answers& answers);
  Outcome decide(const Operation& operation, const std::optional<Payload>& held);
  Value value_of(Payload payload) { return {values_.load(payload), context_.layout.fields != 0}; }

  Context& context_;
  Structure& structure_;
  ValueStore values_;
};

template <typename Use>
void with_records(Context& context, Use use) {
  with_structure(context, [&](Structure& structure) {
    Records records(context, structure);
    use(records);
  });
}

}  // namespace keyleaf::index
