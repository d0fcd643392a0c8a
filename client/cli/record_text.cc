#include "cli/record_text.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ranges>
#include <utility>

#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

using dataset::cited;
using dataset::parse_exactly;

bool looks_like_an_integer(std::string_view text) {
  if (text.starts_with('-') || text.starts_with('+')) text.remove_prefix(1);
  return !text.empty() && std::ranges::all_of(text, dataset::is_digit);
}

Result<client::Fields> parse_fields(std::string_view text) {
  client::Fields fields;
  for (const auto part : std::views::split(text, ',')) {
    const std::string_view cell(part.begin(), part.end());
    const auto field = parse_exactly<std::int32_t>(dataset::trimmed(cell));
    if (!field) {
      return bad_input(
          fmt::format("field {}, {}, is not a 32-bit integer (a record is typed like 10,100,200)",
                      fields.size() + 1, cited(cell)));
    }
    fields.push_back(*field);
  }
  return fields;
}

Result<client::Key> parse_float_key(std::string_view text, const client::IndexInfo& index) {
  const auto number = parse_exactly<double>(text);
  if (number && std::isfinite(*number)) return fmt::format("{}", *number);
  return bad_input(
      fmt::format("key {} is not a number, as those of index {} are (type one like 1.5, -2 or 1e3)",
                  cited(text), cited(index.name)));
}

Member exact_key_member(std::string_view name, const client::Key& key) {
  if (const auto* integer = std::get_if<std::int64_t>(&key)) return {name, NumericKey{*integer}};
  return {name, std::get<std::string>(key)};
}

}  // namespace

Result<client::Key> parse_key(std::string_view text, const client::IndexInfo& index) {
  if (index.options.key_type == client::KeyType::kFloat) return parse_float_key(text, index);
  const bool integer = index.unborn ? looks_like_an_integer(text)
                                    : index.options.key_type == client::KeyType::kInteger;
  if (!integer) {
    if (text.size() <= limits::kMaxKeyBytes) return std::string(text);
    return bad_input(fmt::format("key {} has {} bytes, but a key holds at most {}", cited(text),
                                 text.size(), limits::kMaxKeyBytes));
  }
  if (const auto number = parse_exactly<std::int64_t>(text)) return *number;
  return bad_input(
      fmt::format("key {} {} (for text keys, create an index with --key bytes)", cited(text),
                  looks_like_an_integer(text) ? "does not fit in 64 bits" : "is not an integer"));
}

Result<client::Value> parse_value(std::string_view text, const client::Key& key,
                                  const client::IndexInfo& index) {
  if (!index.options.fields) return std::string(text);
  // A record that comes from a file ends with its line.
  const auto fields = parse_fields(text.substr(0, text.find_last_not_of("\r\n") + 1));
  if (!fields) return std::unexpected(fields.error());
  if (fields->size() != *index.options.fields) {
    return bad_input(fmt::format("record {} has {} fields, but those of index {} have {}",
                                 cited(text), fields->size(), cited(index.name),
                                 *index.options.fields));
  }
  // The key of a secondary index is another field, and the server refuses the write anyway.
  if (!index.options.on && key != client::Key(fields->front())) {
    return bad_input(
        fmt::format("record {} must have its key, {}, as first field", cited(text), key_text(key)));
  }
  return *fields;
}

Result<client::LeaseId> parse_lease(std::string_view text) {
  const auto id = parse_exactly<std::uint64_t>(text);
  if (id > 0U) return client::LeaseId{*id};
  return bad_input(fmt::format("{} is not a lease's id (`lease list` shows them)", cited(text)));
}

std::string key_text(const client::Key& key) {
  return std::visit([](const auto& held) { return fmt::to_string(held); }, key);
}

std::string value_text(const client::Value& value) {
  if (const auto* bytes = std::get_if<std::string>(&value)) return *bytes;
  return fmt::to_string(fmt::join(std::get<client::Fields>(value), ","));
}

std::string KeyPrinter::text(const client::Key& key,
                             const std::optional<client::Key>& base_key) const {
  if (!has_path_ || !base_key) return key_text(key);
  return fmt::format("{} ({})", key_text(key), key_text(*base_key));
}

Member KeyPrinter::member(std::string_view name, const client::Key& key) const {
  if (floats_) {
    const std::string text = key_text(key);
    if (const auto whole = parse_exactly<std::int64_t>(text)) return {name, NumericKey{*whole}};
    if (const auto number = parse_exactly<double>(text)) return {name, NumericKey{*number}};
  }
  return exact_key_member(name, key);
}

Object KeyPrinter::members(const client::Key& key,
                           const std::optional<client::Key>& base_key) const {
  Object object{member("key", key)};
  if (base_key) object.push_back(exact_key_member("base_key", *base_key));
  return object;
}

std::optional<client::Key> base_key_at(const client::RangeChunk& chunk, std::size_t position) {
  if (chunk.base_keys.empty()) return std::nullopt;
  return chunk.base_keys[position];
}

Member value_member(const client::Value& value) {
  if (const auto* bytes = std::get_if<std::string>(&value)) return {"value", *bytes};
  return {"fields", std::get<client::Fields>(value)};
}

Object with_revision(Object object, client::Revision revision) {
  if (revision != client::Revision::kNone)
    object.emplace_back("revision", std::to_underlying(revision));
  return object;
}

}  // namespace keyleaf::cli
