// Where the daemon listens.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <variant>

#include "keyleaf/error.h"

namespace keyleaf::server {

struct TcpAddress {
  // A name or a number, without brackets.
  std::string host;
  // 0 asks for a free one.
  std::uint16_t port = 0;
};

struct UnixAddress {
  std::filesystem::path path;
};

using Address = std::variant<TcpAddress, UnixAddress>;

// Reads HOST:PORT, [IPV6]:PORT or unix:PATH.
Result<Address> parse_address(std::string_view text);
std::string to_string(const Address& address);

}  // namespace keyleaf::server
