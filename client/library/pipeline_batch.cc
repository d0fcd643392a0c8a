#include <array>
#include <bit>
#include <charconv>

#include "keyleaf/client/pipeline.h"

namespace keyleaf::client {

std::string_view record_bytes(std::span<const std::int32_t> fields) {
  static_assert(std::endian::native == std::endian::little, "records travel little-endian");
  return {reinterpret_cast<const char*>(fields.data()), fields.size_bytes()};
}

void PipelineBatch::Column::add(std::string_view bytes) {
  sizes.push_back(static_cast<std::uint32_t>(bytes.size()));
  data.append(bytes);
}

void PipelineBatch::Column::clear() {
  sizes.clear();
  data.clear();
}

void PipelineBatch::add(Action action, KeyView key, std::string_view value,
                        std::string_view expected) {
  actions_.push_back(action);
  if (const auto* integer = std::get_if<std::int64_t>(&key)) {
    integer_keys_.push_back(*integer);
  } else {
    byte_keys_.add(std::get<std::string_view>(key));
  }
  const bool swaps = action == Action::kCompareAndSwap;
  if (swaps || action == Action::kInsert || action == Action::kInsertIfAbsent) values_.add(value);
  if (swaps || action == Action::kDeleteIfEqual) values_.add(expected);
  if (action == Action::kIncrement) values_.add(value.empty() ? "1" : value);
}

void PipelineBatch::add_increment(KeyView key, std::int64_t by) {
  std::array<char, sizeof("-9223372036854775808")> text{};
  add(Action::kIncrement, key, {text.data(), std::to_chars(text.begin(), text.end(), by).ptr});
}

void PipelineBatch::clear() {
  actions_.clear();
  integer_keys_.clear();
  byte_keys_.clear();
  values_.clear();
  lifetime_ = {};
}

}  // namespace keyleaf::client
