#include "index/expected_values.h"

namespace keyleaf::index {

bool ExpectedValues::OfKey::expects_size(std::size_t size) const {
  const auto next = places_.lower_bound({size, {}});
  return next != places_.end() && next->first.first == size;
}

ExpectedValues::OfKey::Places* ExpectedValues::OfKey::places_of(std::string_view value) {
  const auto found = places_.find({value.size(), value});
  if (found == places_.end()) return nullptr;
  std::set<std::uint64_t>& sequences = found->second.sequences;
  sequences.erase(sequences.begin(), sequences.lower_bound(oldest_));
  return &found->second;
}

std::optional<std::uint64_t> ExpectedValues::OfKey::first(std::string_view value) {
  const Places* const places = places_of(value);
  if (places == nullptr || places->sequences.empty()) return std::nullopt;
  return *places->sequences.begin();
}

void ExpectedValues::OfKey::note(std::uint64_t sequence, std::optional<std::string_view> value) {
  frontier_ = sequence + 1;
  Places* const places = value ? places_of(*value) : nullptr;
  if (places != nullptr && places->sequences.size() < places->operations) {
    places->sequences.insert(sequence);
  }
}

void ExpectedValues::OfKey::removed(std::uint64_t sequence, std::string_view value) {
  if (Places* const places = places_of(value)) places->sequences.erase(sequence);
}

void ExpectedValues::OfKey::stored(std::uint64_t sequence, std::string_view value) {
  Places* const places = places_of(value);
  if (places != nullptr && sequence < frontier_) places->sequences.insert(sequence);
}

ExpectedValues::OfKey& ExpectedValues::of(std::string_view index, Key key) {
  if (!keys_.empty()) return keys_[{index, key}];
  for (const Batch::Section& section : batch_.sections()) {
    for (std::size_t position = section.begin; position < section.end; ++position) {
      const Operation operation = batch_[position];
      if (!takes_expected(operation.action)) continue;
      keys_[{section.index, operation.key}].expect(operation.expected.bytes);
    }
  }
  return keys_[{index, key}];
}

ExpectedValues::OfKey* ExpectedValues::find(std::string_view index, Key key) {
  const auto found = keys_.find({index, key});
  return found == keys_.end() ? nullptr : &found->second;
}

}  // namespace keyleaf::index
