#include "read_set.h"

#include <algorithm>
#include <ranges>
#include <tuple>
#include <utility>

#include "key_ranges.h"
#include "keyleaf/limits.h"

namespace keyleaf::client {
namespace {

auto parts_of(const ShortRange& query) {
  return std::tie(query.range.start, query.range.end, query.range.prefix, query.reverse,
                  query.limit);
}

std::optional<Value> first_value_in(const auto& ascending, const Key& key) {
  const auto found = std::ranges::lower_bound(ascending, key, {}, &Entry::key);
  if (found == ascending.end() || found->key != key) return std::nullopt;
  return found->value;
}

bool may_be_float(const std::optional<Key>& key) {
  const auto* text = key ? std::get_if<std::string>(&*key) : nullptr;
  return text != nullptr && text->find_first_not_of("0123456789+-.eE") == std::string::npos;
}

// Float keys travel as text, but are not in its order, so only the server can place one.
bool can_place(const RangeRead& read, const Key& key) {
  const KeyRange& range = read.query.range;
  if (!read.entries.empty() && read.base_keys.empty()) return true;
  if (!read.entries.empty()) return !may_be_float(read.entries.front().key);
  return !may_be_float(key) && !may_be_float(range.start) && !may_be_float(range.end);
}

}  // namespace

KeyRange RangeRead::extent() const {
  KeyRange range = query.range;
  if (is_cut()) (query.reverse ? range.start : range.end) = entries.back().key;
  return range;
}

std::optional<std::optional<Value>> ReadSet::recall(const Key& key) const {
  if (const auto read = keys_.find(key); read != keys_.end()) {
    return std::make_optional(read->second.value);
  }
  for (const RangeRead& read : ranges_) {
    if (!can_place(read, key) || !contains(read.extent(), key)) continue;
    if (!read.query.reverse) return std::make_optional(first_value_in(read.entries, key));
    // Going backward, a limit may have cut off the first of the last key's values.
    if (read.is_cut() && key == read.entries.back().key) continue;
    return std::make_optional(first_value_in(std::views::reverse(read.entries), key));
  }
  return std::nullopt;
}

const RangeRead* ReadSet::recall(const ShortRange& query) const {
  for (const RangeRead& read : ranges_) {
    if (parts_of(read.query) == parts_of(query)) return &read;
  }
  return nullptr;
}

bool ReadSet::touches(const KeyRange& range) const {
  const std::optional<Key> lowest = lower_end(range);
  const auto next = lowest ? keys_.lower_bound(*lowest) : keys_.begin();
  if (next != keys_.end() && contains(range, next->first)) return true;
  return std::ranges::any_of(ranges_,
                             [&](const RangeRead& read) { return overlap(read.extent(), range); });
}

void ReadSet::add(const Key& key, std::optional<Value> value, Digest digest) {
  keys_.try_emplace(key, DigestAnswer{std::move(value), std::move(digest)});
}

const RangeRead& ReadSet::add(RangeRead read) { return ranges_.emplace_back(std::move(read)); }

void ReadSet::add_checks(const std::string& index, std::vector<Check>& checks) const {
  for (const auto& [key, read] : keys_) {
    if (!read.value) {
      checks.emplace_back(KeyAbsent{index, key});
    } else if (is_small(*read.value)) {
      checks.emplace_back(KeyEquals{index, key, *read.value});
    } else {
      checks.emplace_back(KeyUnchanged{index, key, read.digest});
    }
  }
  for (const RangeRead& read : ranges_)
    checks.emplace_back(RangeUnchanged{index, read.query, read.digest});
}

bool ReadSet::is_small(const Value& value) {
  const auto bytes = [](const auto& held) { return std::span(held).size_bytes(); };
  return std::visit(bytes, value) <= limits::kMaxComparedValueBytes;
}

}  // namespace keyleaf::client
