#pragma once

#include <memory>

#include "server/security/keyring.h"

namespace grpc {
class ServerCredentials;
}

namespace keyleaf::server {

// TLS with whatever certificates the keyring holds at each handshake, or plain text if it has none.
// The keyring and the result must outlive the server.
std::shared_ptr<grpc::ServerCredentials> transport_credentials(const Keyring& keyring);

}  // namespace keyleaf::server
