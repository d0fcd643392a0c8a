#include "server/cluster/transport/peer_tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <span>

#include "server/failure.h"
#include "server/security/openssl.h"

namespace keyleaf::server::cluster {
namespace {

int verify_peer(X509_STORE_CTX* verification, void* /*argument*/) {
  const auto* const session = static_cast<const SSL*>(
      ::X509_STORE_CTX_get_ex_data(verification, ::SSL_get_ex_data_X509_STORE_CTX_idx()));
  const X509* const shown = ::X509_STORE_CTX_get0_cert(verification);
  if (::X509_cmp(shown, ::SSL_get_certificate(session)) == 0) return 1;
  return ::X509_verify_cert(verification) == 1 ? 1 : 0;
}

// Where clients' certificates alone admit them, each may do anything anyway. With tokens as well, a
// certificate proves too little.
const std::string& trusted_authorities(const Keyring& keyring, const Certificates& certificates) {
  const bool clients_will_do = keyring.files().peer_ca.empty() && keyring.files().tokens.empty();
  return clients_will_do ? certificates.client_authorities : certificates.peer_authorities;
}

bool configure(SSL_CTX* context, const Keyring& keyring) {
  const std::shared_ptr<const Certificates> certificates = keyring.certificates();
  const auto chain = parse_certificates(certificates->chain);
  if (!chain) return false;
  bool done = ::SSL_CTX_use_certificate(context, chain->front().get()) == 1 &&
              ::SSL_CTX_use_PrivateKey(context, parse_key(certificates->key).get()) == 1;
  for (const Certificate& issuer : std::span(*chain).subspan(1)) {
    done = done && SSL_CTX_add1_chain_cert(context, issuer.get()) == 1;
  }
  if (const auto trusted = parse_certificates(trusted_authorities(keyring, *certificates))) {
    for (const Certificate& authority : *trusted) {
      ::X509_STORE_add_cert(::SSL_CTX_get_cert_store(context), authority.get());
    }
  }
  // Whatever is trusted is an anchor, so an intermediate admits its own certificates and no others.
  ::X509_STORE_set_flags(::SSL_CTX_get_cert_store(context), X509_V_FLAG_PARTIAL_CHAIN);
  // A write that must wait is repeated from a buffer that may have grown and moved.
  SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
  ::SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  ::SSL_CTX_set_cert_verify_callback(context, verify_peer, nullptr);
  return done && ::SSL_CTX_set_purpose(context, X509_PURPOSE_SSL_SERVER) == 1 &&
         SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) == 1 &&
         ::SSL_CTX_set_num_tickets(context, 0) == 1;
}

}  // namespace

Result<TlsSession> start_peer_tls(const Keyring& keyring, int socket, const std::string& host) {
  const Owned<SSL_CTX, SSL_CTX_free> context(::SSL_CTX_new(::TLS_method()));
  TlsSession session(
      context && configure(context.get(), keyring) ? ::SSL_new(context.get()) : nullptr,
      ::SSL_free);
  // This takes an IP address as well as a name.
  if (!session || ::SSL_set_fd(session.get(), socket) != 1 ||
      (!host.empty() && ::SSL_set1_host(session.get(), host.c_str()) != 1)) {
    return fail(ErrorCode::kUnavailable, "cannot start TLS: {}", openssl_cause());
  }
  host.empty() ? ::SSL_set_accept_state(session.get()) : ::SSL_set_connect_state(session.get());
  return session;
}

std::string tls_failure(const SSL* session) {
  const long verdict = ::SSL_get_verify_result(session);
  if (verdict != X509_V_OK) {
    return fmt::format("its certificate is not a node's: {} (see --peer-ca)",
                       ::X509_verify_cert_error_string(verdict));
  }
  if (::ERR_peek_last_error() == 0) return "the connection was closed";
  return fmt::format("TLS failed: {} (do all nodes use TLS, and trust each other?)",
                     openssl_cause());
}

}  // namespace keyleaf::server::cluster
