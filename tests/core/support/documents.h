// What a secondary index should hold, worked out plainly and with another JSON parser.
#pragma once

#include <random>
#include <set>

#include "core/support/test_database.h"

namespace keyleaf::testing {

using ListedKey = std::variant<std::int64_t, std::string, double>;
// As the index shows it.
TestKey shown(const ListedKey& key);
std::set<ListedKey> keys_of(const IndexOptions& secondary, const std::string& value);

// A record of the base, under one of its keys.
struct Listing {
  TestKey key;
  TestKey base_key;
  std::string value;

  friend auto operator<=>(const Listing&, const Listing&) = default;
};

std::vector<Listing> listings_of(const IndexOptions& secondary, const Rows& base);
std::vector<Listing> read_listings(const Index& secondary, const ScanOptions& options = {});

// It has some of "email", "age", "tags" and "home.city", not always with the type that their names
// suggest. Now and then it is not JSON.
std::string random_document(std::mt19937_64& random);

}  // namespace keyleaf::testing
