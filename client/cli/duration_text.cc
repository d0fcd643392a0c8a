#include "cli/duration_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {

std::optional<std::chrono::milliseconds> parse_duration(std::string_view text,
                                                        std::chrono::milliseconds longest) {
  using namespace std::chrono_literals;
  const std::map<std::string_view, std::chrono::milliseconds> units{
      {"", 1s}, {"ms", 1ms}, {"s", 1s}, {"m", 1min}, {"h", 1h}, {"d", 24h}};
  const std::size_t split = std::min(text.find_first_not_of("0123456789."), text.size());
  const auto number = dataset::parse_exactly<double>(text.substr(0, split));
  const auto unit = units.find(text.substr(split));
  if (!number || unit == units.end() || *number * unit->second > longest) return std::nullopt;
  return std::chrono::ceil<std::chrono::milliseconds>(*number * unit->second);
}

Result<std::chrono::milliseconds> parse_ttl(std::string_view taker, std::string_view text) {
  const auto ttl = parse_duration(text, std::chrono::milliseconds(limits::kMaxTtlMilliseconds));
  if (ttl && ttl->count() > 0) return *ttl;
  return bad_input(
      fmt::format("{} takes a time from 1ms to 100 years, such as 500ms, 30s, 2m, 1h or 7d, not {}",
                  taker, dataset::cited(text)));
}

std::string in_seconds(std::chrono::milliseconds time) {
  return fmt::format("{}s", std::chrono::duration<double>(time).count());
}

}  // namespace keyleaf::cli
