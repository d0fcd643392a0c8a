#include "server/program/configuration.h"

#include <absl/strings/ascii.h>
#include <toml++/toml.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "server/failure.h"
#include "server/small_file.h"

namespace keyleaf::server {
namespace {

constexpr std::string_view kPrefix = "KEYLEAF_";

// One shell may well run both programs.
constexpr auto kClientVariables = std::to_array<std::string_view>(
    {"KEYLEAF_SERVER", "KEYLEAF_INDEX", "KEYLEAF_TOKEN", "KEYLEAF_CA_FILE", "KEYLEAF_CERT_FILE",
     "KEYLEAF_KEY_FILE", "KEYLEAF_HISTORY", "KEYLEAF_LOCK_NAME", "KEYLEAF_LOCK_TOKEN",
     "KEYLEAF_LOCK_LEASE"});

// A Service named keyleaf, or keyleaf-metrics, gives every pod in its namespace
// KEYLEAF_SERVICE_HOST, KEYLEAF_METRICS_PORT_7412_TCP and the like. Docker's --link adds _NAME and
// _ENV_*. Their values tell _PORT and _NAME from a user's guess at a setting.
bool is_service_link(std::string_view name, std::string_view value) {
  if (name.ends_with("_SERVICE_HOST") || name.contains("_SERVICE_PORT")) return true;
  if (name.ends_with("_PORT") && value.contains("://")) return true;
  if (name.ends_with("_NAME") && value.starts_with('/')) return true;
  const bool has_protocol =
      name.contains("_TCP") || name.contains("_UDP") || name.contains("_SCTP");
  return (name.contains("_PORT_") && has_protocol) || name.contains("_ENV_");
}

std::string variable_of(const Setting& setting) {
  std::string name = absl::AsciiStrToUpper(std::string(setting.name));
  std::ranges::replace(name, '-', '_');
  return std::string(kPrefix) + name;
}

Failure unknown_setting() { return invalid("there is no such setting"); }

Result<> apply_entry(std::string_view name, const toml::node& value, Settings& settings) {
  const Setting* setting = find_setting(name);
  if (setting == nullptr) return unknown_setting();
  if (setting->is_switch()) {
    if (!value.is_boolean()) return invalid("it must be true or false");
    return setting->store(settings, value.as_boolean()->get() ? "true" : "false");
  }
  if (value.is_string()) return setting->store(settings, value.as_string()->get());
  if (value.is_integer())
    return setting->store(settings, std::to_string(value.as_integer()->get()));
  return invalid("it must be a string or an integer");
}

Result<toml::table> parse_toml(const std::filesystem::path& path) {
  const Result<std::string> text = read_small_file(path);
  if (!text) return invalid("--config: {}", text.error().message);
  try {
    return toml::parse(*text);
  } catch (const toml::parse_error& error) {
    return invalid("{}:{}: {}", path.native(), error.source().begin.line, error.description());
  }
}

}  // namespace

Variables daemon_variables() {
  Variables variables;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const std::string_view name = text.substr(0, text.find('='));
    const bool ours = name.starts_with(kPrefix) && std::ranges::count(kClientVariables, name) == 0;
    if (!ours || name == text) continue;
    const std::string_view value = text.substr(name.size() + 1);
    if (!is_service_link(name, value)) variables.emplace(name, value);
  }
  return variables;
}

Result<> apply_file(const std::filesystem::path& path, Settings& settings) {
  const Result<toml::table> table = parse_toml(path);
  if (!table) return failure_of(table);
  for (const auto& [key, value] : *table) {
    const Result<> applied = apply_entry(key.str(), value, settings);
    if (applied) continue;
    return invalid("{}:{}: {}: {}", path.native(), key.source().begin.line, key.str(),
                   applied.error().message);
  }
  return {};
}

Result<> apply_variables(const Variables& variables, Settings& settings) {
  const std::span<const Setting> known = all_settings();
  for (const auto& [name, text] : variables) {
    if (name == kConfigVariable) continue;
    const auto setting = std::ranges::find(known, name, variable_of);
    const Result<> applied =
        setting == known.end() ? unknown_setting() : setting->store(settings, text);
    if (!applied) return invalid("{}: {}", name, applied.error().message);
  }
  return {};
}

}  // namespace keyleaf::server
