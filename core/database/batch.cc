#include "keyleaf/batch.h"

namespace keyleaf {

void Batch::use_index(std::string_view name) {
  if (name == index_) return;
  index_ = name;
  section_open_ = false;
}

void Batch::add(const Operation& operation) {
  if (!section_open_) sections_.push_back({index_, size(), size()});
  section_open_ = true;
  ++sections_.back().end;
  has_writes_ = has_writes_ || operation.action != Action::kSearch;

  const std::string_view key = operation.key.bytes();
  const Value value = takes_value(operation.action) ? operation.value : Value{};
  const Value expected = takes_expected(operation.action) ? operation.expected : Value{};
  steps_.push_back({operation.key.integer(), bytes_.size(), key.size(), value.bytes.size(),
                    expected.bytes.size(), operation.action, operation.key.type(), value.is_record,
                    expected.is_record});
  if (!key.empty()) bytes_.append(key);
  if (!value.bytes.empty()) bytes_.append(value.bytes);
  if (!expected.bytes.empty()) bytes_.append(expected.bytes);
}

void Batch::add(const Operation& operation, const Lifetime& lifetime) {
  add(operation);
  const bool stores = takes_value(operation.action) || operation.action == Action::kSetLifetime;
  if (!stores || lifetime == Lifetime{}) return;
  lifetimes_.resize(size());
  lifetimes_.back() = lifetime;
}

void Batch::clear() {
  lifetimes_.clear();
  steps_.clear();
  sections_.clear();
  bytes_.clear();
  index_ = kDefaultIndex;
  section_open_ = false;
  has_writes_ = false;
  outcomes_only_ = false;
}

}  // namespace keyleaf
