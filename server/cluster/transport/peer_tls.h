// TLS between nodes. Each end shows its --tls-cert, and takes the other for a node if that has the
// very same certificate, or one for servers from a trusted authority. docs/cluster.md says which.
#pragma once

#include <memory>
#include <string>

#include "server/security/keyring.h"

struct ssl_st;

namespace keyleaf::server::cluster {

using TlsSession = std::unique_ptr<ssl_st, void (*)(ssl_st*)>;

// Ready for its handshake, with the certificates now in force. Given the host that was dialled,
// which an authority's certificate must then name, it is the calling end.
Result<TlsSession> start_peer_tls(const Keyring& keyring, int socket, const std::string& host);

// Why the last call on this thread failed.
std::string tls_failure(const ssl_st* session);

}  // namespace keyleaf::server::cluster
