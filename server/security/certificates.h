// What the server needs for TLS, in PEM.
#pragma once

#include <string>

#include "keyleaf/error.h"

namespace keyleaf::server {

struct Certificates {
  // The server's own certificate first.
  std::string chain;
  std::string key;
  // Those who sign clients' certificates. Empty if clients need none.
  std::string client_authorities;
  // Those who sign the certificates of a group's nodes. May be empty.
  std::string peer_authorities;
};

// gRPC would find these faults only at a handshake, and tell only its log.
Result<> check_identity(const std::string& chain, const std::string& key);
Result<> check_authorities(const std::string& authorities);

}  // namespace keyleaf::server
