#include "server/net/address.h"

#include <sys/un.h>

#include <charconv>

#include "server/failure.h"

namespace keyleaf::server {
namespace {

constexpr std::string_view kUnixScheme = "unix:";

Result<Address> parse_unix(std::string_view path) {
  constexpr std::size_t kMaxPathBytes = sizeof(sockaddr_un::sun_path) - 1;
  if (path.starts_with("///")) path.remove_prefix(2);  // gRPC's other spelling, unix:///PATH.
  if (path.empty() || path.size() > kMaxPathBytes) {
    return invalid("a socket's path must have 1 to {} bytes, and \"{}\" has {}", kMaxPathBytes,
                   path, path.size());
  }
  return UnixAddress{path};
}

Result<Address> parse_tcp(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  std::string_view host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  if (colon == std::string_view::npos || host.empty() || (!bracketed && host.contains(':'))) {
    return invalid("\"{}\" is not an address; use HOST:PORT, [IPV6]:PORT or unix:PATH", text);
  }

  const std::string_view digits = text.substr(colon + 1);
  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), port);
  if (error != std::errc{} || end != digits.end()) {
    return invalid("the port of \"{}\" is not a number from 0 to 65535", text);
  }
  return TcpAddress{std::string(host), port};
}

}  // namespace

Result<Address> parse_address(std::string_view text) {
  if (text.starts_with(kUnixScheme)) return parse_unix(text.substr(kUnixScheme.size()));
  return parse_tcp(text);
}

std::string to_string(const Address& address) {
  if (const auto* local = std::get_if<UnixAddress>(&address)) {
    return fmt::format("{}{}", kUnixScheme, local->path.native());
  }
  const auto& [host, port] = std::get<TcpAddress>(address);
  return host.contains(':') ? fmt::format("[{}]:{}", host, port) : fmt::format("{}:{}", host, port);
}

}  // namespace keyleaf::server
