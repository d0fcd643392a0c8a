#include "cli/connection_options.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <fstream>

#include "cli/duration_text.h"
#include "cli/invocation.h"
#include "dataset/file_descriptor.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

using namespace std::chrono_literals;

Result<std::chrono::milliseconds> parse_timeout(std::string_view text) {
  const auto timeout = parse_duration(text, 24h * 365);
  if (!timeout || *timeout == 0ms) {
    return bad_input("--timeout takes a time up to a year, such as 500ms, 10s or 2m, not " +
                     dataset::cited(text));
  }
  return *timeout;
}

// gRPC would give a bare host the port 443, and read much else as a name to look up.
Result<> check_address(std::string_view address) {
  if (address.starts_with("unix:")) return {};
  const std::size_t colon = address.rfind(':');
  if (colon != std::string_view::npos && colon > 0 && !address.contains('/') &&
      dataset::parse_exactly<std::uint16_t>(address.substr(colon + 1))) {
    return {};
  }
  return bad_input("the server address " + dataset::cited(address) +
                   " is neither HOST:PORT nor unix:PATH (see --server and KEYLEAF_SERVER)");
}

struct PemFile {
  std::string_view flag;
  const char* variable;
  std::string client::TlsOptions::* text;
};

constexpr std::array kPemFiles{
    PemFile{"--ca-file", "KEYLEAF_CA_FILE", &client::TlsOptions::authorities},
    PemFile{"--cert-file", "KEYLEAF_CERT_FILE", &client::TlsOptions::certificate},
    PemFile{"--key-file", "KEYLEAF_KEY_FILE", &client::TlsOptions::private_key},
};

// Takes a pipe too. Emptiness is refused, because it would quietly turn a protection off.
Result<std::string> read_credential(std::string_view flag, const std::string& path) {
  if (path.empty())
    return bad_input(fmt::format("{} or its variable is empty (name a file)", flag));
  const std::string name = fmt::format("{} {}", flag, path);
  std::ifstream file(path, std::ios::binary);
  if (!file) return dataset::cannot("open", name);
  std::string text(limits::kMaxSettingsFileBytes + 1, '\0');
  file.read(text.data(), std::ssize(text));
  if (file.bad()) return dataset::cannot("read", name);
  if (!file.eof()) {
    return bad_input(fmt::format("{} is over {} bytes", name, limits::kMaxSettingsFileBytes));
  }
  text.resize(static_cast<std::size_t>(file.gcount()));
  absl::StripAsciiWhitespace(&text);
  if (text.empty()) return bad_input(name + " is empty");
  return text;
}

Result<> read_credentials(const Arguments& arguments, client::ClientOptions& options) {
  if (arguments.has("--tls") && !options.tls) options.tls.emplace();
  for (const PemFile& file : kPemFiles) {
    const auto path = arguments.text(file.flag);
    if (!path) continue;
    const auto text = read_credential(file.flag, *path);
    if (!text) return std::unexpected(text.error());
    client::TlsOptions& tls = options.tls ? *options.tls : options.tls.emplace();
    tls.*file.text = *text;
  }
  if (const auto path = arguments.text("--token-file")) {
    const auto token = read_credential("--token-file", *path);
    if (!token) return std::unexpected(token.error());
    options.token = *token;
  }
  return client::check_credentials(options);
}

}  // namespace

Result<client::ClientOptions> client_options(Arguments arguments) {
  for (const PemFile& file : kPemFiles) {
    const auto path = environment(file.variable);
    if (path && !arguments.has(file.flag)) arguments.set(file.flag, *path);
  }
  client::ClientOptions options;
  const std::string server = environment("KEYLEAF_SERVER").value_or("");
  if (!server.empty()) options.address = server;
  options.token = environment("KEYLEAF_TOKEN").value_or("");
  absl::StripAsciiWhitespace(&options.token);
  return amended(options, arguments);
}

bool changes_connection(const Arguments& arguments) {
  return std::ranges::any_of(global_parameters(), [&](const Parameter& global) {
    return global.name != "--index" && global.name != "--json" && arguments.has(global.name);
  });
}

Result<client::ClientOptions> amended(client::ClientOptions options, const Arguments& arguments) {
  options.address = arguments.text("--server").value_or(options.address);
  for (const std::string& address : client::split_addresses(options.address)) {
    if (Result<> valid = check_address(address); !valid) return std::unexpected(valid.error());
  }
  options.stale_reads = options.stale_reads || arguments.has("--stale");
  if (const auto text = arguments.text("--timeout")) {
    const auto timeout = parse_timeout(*text);
    if (!timeout) return std::unexpected(timeout.error());
    options.timeout = *timeout;
  }
  if (Result<> read = read_credentials(arguments, options); !read) {
    return std::unexpected(read.error());
  }
  return options;
}

}  // namespace keyleaf::cli
