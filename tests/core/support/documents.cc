#include "core/support/documents.h"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <cstring>
#include <nlohmann/json.hpp>
#include <unordered_map>

namespace keyleaf::testing {
namespace {

using nlohmann::json;

// Models ask about the same values again and again.
const json& parsed(const std::string& text) {
  thread_local std::unordered_map<std::string, json> known;
  if (known.size() > 4096) known.clear();
  const auto [entry, is_new] = known.try_emplace(text);
  if (is_new) entry->second = json::parse(text, nullptr, false);
  return entry->second;
}

// NOLINTNEXTLINE(misc-no-recursion)
void collect(const json& at, std::string_view path, KeyType type, std::set<ListedKey>& keys) {
  if (at.is_array()) {
    for (const json& element : at) collect(element, path, type, keys);
  } else if (!path.empty()) {
    const std::string name(path.substr(0, path.find('.')));
    path.remove_prefix(std::min(path.size(), name.size() + 1));
    if (at.is_object() && at.contains(name)) collect(at.at(name), path, type, keys);
  } else if (type == KeyType::kBytes) {
    if (at.is_string()) keys.insert(at.get<std::string>());
  } else if (at.is_number()) {
    const auto number = at.get<double>();
    if (type == KeyType::kFloat) keys.insert(number + 0.0);
    if (type == KeyType::kInteger && std::trunc(number) == number && std::abs(number) < 1e15) {
      keys.insert(at.get<std::int64_t>());
    }
  }
}

// NOLINTNEXTLINE(misc-no-recursion)
std::string random_member(std::mt19937_64& random, std::string_view usual) {
  constexpr std::array kOdd{"null", "true",  "{}",   "[]",    "-0.0",          "7.0",
                            "2.5",  "-1e-7", "1e30", R"("")", R"("\u00e9\n")", R"("t1\u0000")"};
  const std::uint64_t roll = random() % 20;
  if (roll < 3) return kOdd.at(random() % kOdd.size());
  if (roll < 5) return fmt::format("[{}, {}]", random_member(random, usual), usual);
  return std::string(usual);
}

}  // namespace

TestKey shown(const ListedKey& key) {
  if (const auto* const number = std::get_if<double>(&key)) return fmt::format("{}", *number);
  if (const auto* const text = std::get_if<std::string>(&key)) return *text;
  return std::get<std::int64_t>(key);
}

std::set<ListedKey> keys_of(const IndexOptions& secondary, const std::string& value) {
  std::set<ListedKey> keys;
  if (secondary.path) {
    collect(parsed(value), *secondary.path, secondary.key_type, keys);
  } else {
    std::int32_t number = 0;
    std::memcpy(&number, &value.at((secondary.field.value() - 1) * sizeof number), sizeof number);
    keys.insert(std::int64_t{number});
  }
  return keys;
}

std::vector<Listing> listings_of(const IndexOptions& secondary, const Rows& base) {
  std::multimap<ListedKey, const Row*> sorted;
  for (const Row& row : base) {
    for (const ListedKey& key : keys_of(secondary, row.second)) sorted.emplace(key, &row);
  }
  std::vector<Listing> listings;
  listings.reserve(sorted.size());
  for (const auto& [key, row] : sorted) listings.push_back({shown(key), row->first, row->second});
  return listings;
}

std::vector<Listing> read_listings(const Index& secondary, const ScanOptions& options) {
  Scan scan = must(secondary.scan(options));
  std::vector<Listing> listings;
  const auto add = [&](Key key, Value value) {
    listings.push_back({own(key), own(scan.base_key().value()), std::string(value.bytes)});
    return true;
  };
  while (must(scan.next(add))) continue;
  return listings;
}

std::string random_document(std::mt19937_64& random) {
  const auto below = [&](int end) {
    return static_cast<int>(random() % static_cast<unsigned>(end));
  };
  // Some begin others, and some end just where a group of a sortable key does.
  const auto city = [&] { return std::string(static_cast<std::size_t>(below(18)), 'c'); };
  const std::array tags{below(300), below(300)};
  const std::array<std::pair<const char*, std::string>, 4> members{{
      {"email", fmt::format(R"("user{}@example.com")", below(400))},
      {"age", std::to_string(below(40) - 10)},
      {"tags", fmt::format(R"(["t{}", "t{}"])", tags[0], tags[1])},
      {"home", fmt::format(R"({{"city": "{}"}})", city())},
  }};
  std::string text = fmt::format(R"({{"note": "{}")", std::string(below(50) == 0 ? 3000 : 0, 'n'));
  for (const auto& [name, usual] : members) {
    if (below(8) != 0) text += fmt::format(R"(, "{}": {})", name, random_member(random, usual));
  }
  return below(20) == 0 ? text : text + '}';
}

}  // namespace keyleaf::testing
