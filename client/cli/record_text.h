// Keys and values as the user types and sees them. The index's shape says how to read them.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "cli/command.h"
#include "cli/json.h"
#include "keyleaf/client/index.h"
#include "keyleaf/client/range.h"
#include "keyleaf/client/record.h"

namespace keyleaf::cli {

// An index that has no shape yet takes a number as an integer, and anything else as bytes.
Result<client::Key> parse_key(std::string_view text, const client::IndexInfo& index);
// For a record index, the fields between commas, of which the first must be the key.
Result<client::Value> parse_value(std::string_view text, const client::Key& key,
                                  const client::IndexInfo& index);

Result<client::LeaseId> parse_lease(std::string_view text);

std::string key_text(const client::Key& key);
std::string value_text(const client::Value& value);

// How the keys of one index are printed.
class KeyPrinter {
 public:
  explicit KeyPrinter(const client::IndexOptions& shape)
      : floats_(shape.key_type == client::KeyType::kFloat), has_path_(shape.path.has_value()) {}

  // "7", or with a path "Lima (7)". A record shows its base key by itself, as its first field.
  std::string text(const client::Key& key, const std::optional<client::Key>& base_key) const;
  Member member(std::string_view name, const client::Key& key) const;
  // "key", and "base_key" if there is one.
  Object members(const client::Key& key, const std::optional<client::Key>& base_key = {}) const;

 private:
  bool floats_;
  bool has_path_;
};

// Of the entry at a position in the chunk.
std::optional<client::Key> base_key_at(const client::RangeChunk& chunk, std::size_t position);

// Named "value", or "fields" for a record.
Member value_member(const client::Value& value);
// Adds "revision", unless the server gave none.
Object with_revision(Object object, client::Revision revision);

}  // namespace keyleaf::cli
