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

  // Member by member, since copying structs that have just been made stalls the processor.
  const auto append = [this](std::string_view bytes) {
    if (!bytes.empty()) bytes_.append(bytes);
    return bytes.size();
  };
  Step& step = steps_.emplace_back();
  step.action = operation.action;
  step.key_type = operation.key.type();
  step.integer = operation.key.integer();
  step.offset = bytes_.size();
  step.key_size = append(operation.key.bytes());
  if (takes_value(operation.action)) {
    step.value_size = append(operation.value.bytes);
    step.value_is_record = operation.value.is_record;
  }
  if (takes_expected(operation.action)) {
    step.expected_size = append(operation.expected.bytes);
    step.expected_is_record = operation.expected.is_record;
  }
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

std::uint32_t Answers::add_note(Key note) {
  constexpr std::size_t kBytesAroundNote = 16;  // More than it takes in a message.
  note_bytes_ += kBytesAroundNote + note.bytes().size();
  notes_.emplace_back(note);
  return static_cast<std::uint32_t>(notes_.size());
}

}  // namespace keyleaf
