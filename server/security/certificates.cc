#include "server/security/certificates.h"

#include <openssl/ssl.h>

#include "server/failure.h"
#include "server/security/openssl.h"

namespace keyleaf::server {

Result<> check_identity(const std::string& chain, const std::string& key) {
  const auto certificates = parse_certificates(chain);
  if (!certificates) return failure_of(certificates);
  X509* own = certificates->front().get();
  if (::X509_cmp_current_time(::X509_get0_notAfter(own)) < 0) {
    return invalid("the certificate has expired");
  }

  const auto secret = parse_key(key);
  if (!secret) return invalid("there is no private key in PEM without a passphrase");
  if (::X509_check_private_key(own, secret.get()) != 1) {
    return invalid("the key does not belong to the certificate");
  }

  // Applies the system's policy, such as the least size of a key.
  const Owned<SSL_CTX, SSL_CTX_free> trial(::SSL_CTX_new(::TLS_server_method()));
  if (trial && ::SSL_CTX_use_certificate(trial.get(), own) == 1) return {};
  return invalid("OpenSSL refuses the certificate ({})", openssl_cause());
}

Result<> check_authorities(const std::string& authorities) {
  const auto certificates = parse_certificates(authorities);
  if (!certificates) return failure_of(certificates);
  return {};
}

}  // namespace keyleaf::server
