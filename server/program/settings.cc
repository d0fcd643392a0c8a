#include "server/program/settings.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <initializer_list>
#include <limits>
#include <ranges>
#include <utility>

#include "keyleaf/limits.h"
#include "server/failure.h"
#include "server/program/home_directory.h"

namespace keyleaf::server {
namespace {

using Text = std::string_view;

template <typename Field, typename Value>
Result<> assign(Field& field, Result<Value> value) {
  if (!value) return failure_of(value);
  field = Field(std::move(*value));
  return {};
}

// 64M, 64MB, 64Mi and 64MiB are all the same, so that a page size of 4K is a power of two.
std::optional<unsigned> shift_of(std::string unit) {
  absl::AsciiStrToLower(&unit);
  absl::StripLeadingAsciiWhitespace(&unit);
  if (unit.empty() || unit == "b") return 0;
  const std::size_t prefix = Text("kmgt").find(unit[0]);
  const Text ending = Text(unit).substr(1);
  const bool is_known = ending.empty() || ending == "b" || ending == "i" || ending == "ib";
  if (prefix == Text::npos || !is_known) return std::nullopt;
  return 10 * (prefix + 1);
}

Result<std::uint64_t> parse_size_or_zero(Text text) {
  std::uint64_t number = 0;
  const auto [unit, error] = std::from_chars(text.begin(), text.end(), number);
  const std::optional<unsigned> shift = shift_of({unit, text.end()});
  if (error != std::errc{} || !shift ||
      number > std::numeric_limits<std::uint64_t>::max() >> *shift) {
    return invalid("\"{}\" is not a size: a whole number and a unit, such as 4096 or 16MiB", text);
  }
  return number << *shift;
}

Result<std::uint64_t> parse_size(Text text) {
  Result<std::uint64_t> size = parse_size_or_zero(text);
  if (size && *size == 0)
    return invalid("\"{}\" is not a size above zero, such as 4096 or 16MiB", text);
  return size;
}

Result<std::size_t> parse_number(Text text, std::size_t least, std::size_t most) {
  std::size_t number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error == std::errc{} && end == text.end() && number >= least && number <= most) return number;
  return invalid("\"{}\" is not a number from {} to {}", text, least, most);
}

// An empty one is refused, so that a variable left blank cannot turn protection off.
Result<std::filesystem::path> parse_path(Text text) {
  if (text.empty()) return invalid("the path is empty");
  if (text.contains('\0')) return invalid("the path holds a NUL");
  return expand_home(text);
}

Result<UnixAddress> parse_socket_path(Text text) {
  const Result<std::filesystem::path> path = parse_path(text);
  if (!path) return failure_of(path);
  const Result<Address> address = parse_address("unix:" + path->native());
  if (!address) return failure_of(address);
  return std::get<UnixAddress>(*address);
}

Result<Address> parse_own_address(Text text) {
  Result<Address> address = parse_address(text);
  const auto* const local = address ? std::get_if<UnixAddress>(&*address) : nullptr;
  if (local == nullptr) return address;
  return parse_socket_path(local->path.native());
}

template <typename Value>
Result<Value> choose(Text text, std::initializer_list<std::pair<Text, Value>> choices) {
  std::string names;
  for (const auto& [name, value] : choices) {
    if (name == text) return value;
    names += fmt::format("{}{}", names.empty() ? "" : ", ", name);
  }
  return invalid("\"{}\" is not one of {}", text, names);
}

Result<bool> parse_switch(Text text) {
  return choose<bool>(text, {{"true", true}, {"false", false}, {"1", true}, {"0", false}});
}

Result<SyncMode> parse_sync(Text text) {
  using enum SyncMode;
  return choose<SyncMode>(text, {{"always", kAlways}, {"interval", kInterval}, {"never", kNever}});
}

Result<LogFormat> parse_log_format(Text text) {
  return choose<LogFormat>(text, {{"text", LogFormat::kText}, {"json", LogFormat::kJson}});
}

Result<Text> parse_log_level(Text text) {
  constexpr auto kLevels = std::to_array<Text>({"debug", "info", "warning", "error", "off"});
  if (std::ranges::count(kLevels, text) > 0) return text;
  return invalid("\"{}\" is not one of {}", text, fmt::join(kLevels, ", "));
}

constexpr std::size_t kDayMilliseconds = 86'400'000;

constexpr auto kSettings = std::to_array<Setting>({
    {"listen", "ADDR", "HOST:PORT or unix:PATH; port 0 picks a free one (default 127.0.0.1:7411)",
     [](Settings& s, Text text) { return assign(s.listen, parse_own_address(text)); }},
    {"data-dir", "DIR", "Created if missing, locked while in use (default ./keyleaf-data)",
     [](Settings& s, Text text) { return assign(s.database.directory, parse_path(text)); }},
    {"in-memory", "", "Write nothing to disk: the cache is the store",
     [](Settings& s, Text text) { return assign(s.database.in_memory, parse_switch(text)); }},
    {"cache-size", "SIZE", "The memory for pages (default: a quarter of the memory, to 256MiB)",
     [](Settings& s, Text text) { return assign(s.cache_bytes, parse_size(text)); }},
    {"page-size", "SIZE",
     "A power of two from 4KiB (the default) to 64KiB, fixed when the directory is created",
     [](Settings& s, Text text) { return assign(s.database.page_bytes, parse_size(text)); }},
    {"sync", "MODE",
     "Sync the log before each answer (always, the default), every 100 ms (interval), or at "
     "checkpoints only (never)",
     [](Settings& s, Text text) { return assign(s.database.sync, parse_sync(text)); }},
    {"checkpoint-log-size", "SIZE",
     "Take a checkpoint when the log has grown by this much (default 64MiB)",
     [](Settings& s, Text text) {
       return assign(s.database.checkpoint_log_bytes, parse_size(text));
     }},
    {"snapshot-space", "SIZE", "The bound on old pages kept for snapshots (default 1GiB)",
     [](Settings& s, Text text) { return assign(s.database.snapshot_bytes, parse_size(text)); }},
    {"history-size", "SIZE",
     "The latest changes that are kept for watches, to 1GiB; 0 keeps none (default 16MiB)",
     [](Settings& s, Text text) {
       return assign(s.database.history_bytes, parse_size_or_zero(text));
     }},
    {"disk-reserve", "SIZE",
     "Disk space held back, so that a full disk can be cleared (default 4MiB)",
     [](Settings& s, Text text) {
       return assign(s.database.reserve_bytes, parse_size_or_zero(text));
     }},
    {"scrub-rate", "SIZE",
     "Bytes a second to verify in the background; 0 turns it off (default 2MiB)",
     [](Settings& s, Text text) {
       return assign(s.database.scrub_bytes_per_second, parse_size_or_zero(text));
     }},
    {"threads", "N", "Threads for calls (default: half the cores, to 8)",
     [](Settings& s, Text text) {
       return assign(s.threads, parse_number(text, 1, limits::kMaxCallThreads));
     }},

    {"tls-cert", "FILE", "Serve TLS with this certificate chain, in PEM",
     [](Settings& s, Text text) { return assign(s.keyring.tls_cert, parse_path(text)); }},
    {"tls-key", "FILE", "The certificate's private key, in PEM",
     [](Settings& s, Text text) { return assign(s.keyring.tls_key, parse_path(text)); }},
    {"tls-client-ca", "FILE", "Require client certificates signed by one of these",
     [](Settings& s, Text text) { return assign(s.keyring.tls_client_ca, parse_path(text)); }},
    {"token-file", "FILE", "Require a bearer token from these lines of ROLE TOKEN [EXPIRY]",
     [](Settings& s, Text text) { return assign(s.keyring.tokens, parse_path(text)); }},
    {"insecure", "", "Allow addresses that are not loopback without TLS and authentication",
     [](Settings& s, Text text) { return assign(s.insecure, parse_switch(text)); }},

    {"node-id", "N", "Be this node of a replicated group",
     [](Settings& s, Text text) {
       return assign(s.node.id, parse_number(text, 1, limits::kMaxNodeId));
     }},
    {"peers", "LIST", "The group's nodes and their addresses for each other: 1=HOST:PORT,2=...",
     [](Settings& s, Text text) { return assign(s.node.peers, cluster::parse_members(text)); }},
    {"join-only", "", "Never found a new cluster; give it to every node once the cluster runs",
     [](Settings& s, Text text) { return assign(s.node.join_only, parse_switch(text)); }},
    {"peer-listen", "ADDR", "Where to listen for other nodes (default: this one's in --peers)",
     [](Settings& s, Text text) { return assign(s.node.listen, parse_own_address(text)); }},
    {"peer-ca", "FILE", "Take for a node whoever has a server's certificate from one of these",
     [](Settings& s, Text text) { return assign(s.keyring.peer_ca, parse_path(text)); }},
    {"advertise", "ADDR", "The address for clients that the node announces (default: --listen)",
     [](Settings& s, Text text) { return assign(s.advertise, parse_own_address(text)); }},
    {"election-timeout-ms", "N",
     "Replace a leader that is silent for up to twice this (default 500)",
     [](Settings& s, Text text) {
       return assign(s.node.election_timeout, parse_number(text, 100, 60'000));
     }},

    {"metrics-listen", "ADDR", "Serve /metrics and /healthz over HTTP (default: off)",
     [](Settings& s, Text text) { return assign(s.metrics_listen, parse_own_address(text)); }},
    {"insecure-metrics", "", "Allow a --metrics-listen that is not loopback",
     [](Settings& s, Text text) { return assign(s.insecure_metrics, parse_switch(text)); }},
    {"probe-socket", "FILE",
     "Serve /metrics and /healthz on this Unix socket too, where `keyleafd probe` looks first",
     [](Settings& s, Text text) { return assign(s.probe_socket, parse_socket_path(text)); }},
    {"log-level", "LEVEL", "debug, info (the default), warning, error or off",
     [](Settings& s, Text text) { return assign(s.log_level, parse_log_level(text)); }},
    {"log-format", "FORMAT", "text (the default) or json",
     [](Settings& s, Text text) { return assign(s.log_format, parse_log_format(text)); }},
    {"slow-request-ms", "N", "Log single calls that take this long; 0 logs none (default 1000)",
     [](Settings& s, Text text) {
       return assign(s.server.slow_request, parse_number(text, 0, kDayMilliseconds));
     }},
});

}  // namespace

std::span<const Setting> all_settings() { return kSettings; }

const Setting* find_setting(std::string_view name) {
  const auto* found = std::ranges::find(kSettings, name, &Setting::name);
  return found == kSettings.end() ? nullptr : found;
}

}  // namespace keyleaf::server
