#include "ycsb/records.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "dataset/text.h"

namespace keyleaf::ycsb {
namespace {

constexpr std::string_view kKeyPrefix = "user";

// Each step can be undone, so no two numbers have the same hash.
std::uint64_t scramble(std::uint64_t word) {
  constexpr std::uint64_t kOdd = 0x9E3779B97F4A7C15;
  word = (word + 1) * kOdd;
  return (word ^ (word >> 32U)) * kOdd;
}

}  // namespace

client::KeyView Records::key(RecordNumber number) {
  const std::uint64_t hash = scramble(std::to_underlying(number));
  if (!text_keys_) return static_cast<std::int64_t>(hash);
  fmt::format_to_n(key_.data(), key_.size(), "{}{:020}", kKeyPrefix, hash);
  return std::string_view(key_.data(), key_.size());
}

std::string_view Records::value(RecordNumber number) {
  return value_of_hash(scramble(std::to_underlying(number)));
}

std::string_view Records::value_of_hash(std::uint64_t hash) {
  for (std::size_t at = 0; at < value_.size(); at += sizeof hash) {
    const std::uint64_t word = scramble(hash + at);
    std::memcpy(value_.data() + at, &word, std::min(sizeof word, value_.size() - at));
  }
  return value_;
}

bool Records::is_right(client::KeyView key, std::string_view value) {
  if (const auto* integer = std::get_if<std::int64_t>(&key)) {
    return value == value_of_hash(static_cast<std::uint64_t>(*integer));
  }
  const std::string_view text = std::get<std::string_view>(key);
  if (!text.starts_with(kKeyPrefix)) return false;
  const auto hash = dataset::parse_exactly<std::uint64_t>(text.substr(kKeyPrefix.size()));
  return hash && value == value_of_hash(*hash);
}

}  // namespace keyleaf::ycsb
