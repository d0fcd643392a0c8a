#include "server/security/certificates.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include <memory>
#include <utility>
#include <vector>

#include "server/failure.h"

namespace keyleaf::server {
namespace {

template <typename T, auto Free>
using Owned = std::unique_ptr<T, std::integral_constant<decltype(Free), Free>>;
using Certificate = Owned<X509, X509_free>;

Owned<BIO, BIO_free> reader_of(const std::string& text) {
  ::ERR_clear_error();
  return Owned<BIO, BIO_free>(::BIO_new_mem_buf(text.data(), static_cast<int>(text.size())));
}

// Without this, OpenSSL would ask on the terminal.
int no_passphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*user*/) { return -1; }

const char* last_cause() {
  const char* cause = ::ERR_reason_error_string(::ERR_peek_last_error());
  return cause != nullptr ? cause : "no reason given";
}

Result<std::vector<Certificate>> parse_certificates(const std::string& pem) {
  const auto reader = reader_of(pem);
  std::vector<Certificate> certificates;
  while (Certificate next{::PEM_read_bio_X509(reader.get(), nullptr, no_passphrase, nullptr)}) {
    certificates.push_back(std::move(next));
  }
  if (ERR_GET_REASON(::ERR_peek_last_error()) != PEM_R_NO_START_LINE) {
    return invalid("certificate {} is damaged ({})", certificates.size() + 1, last_cause());
  }
  if (certificates.empty()) return invalid("there is no certificate in PEM");
  return certificates;
}

}  // namespace

Result<> check_identity(const std::string& chain, const std::string& key) {
  const auto certificates = parse_certificates(chain);
  if (!certificates) return failure_of(certificates);
  X509* own = certificates->front().get();
  if (::X509_cmp_current_time(::X509_get0_notAfter(own)) < 0) {
    return invalid("the certificate has expired");
  }

  const Owned<EVP_PKEY, EVP_PKEY_free> secret(
      ::PEM_read_bio_PrivateKey(reader_of(key).get(), nullptr, no_passphrase, nullptr));
  if (!secret) return invalid("there is no private key in PEM without a passphrase");
  if (::X509_check_private_key(own, secret.get()) != 1) {
    return invalid("the key does not belong to the certificate");
  }

  // Applies the system's policy, such as the least size of a key.
  const Owned<SSL_CTX, SSL_CTX_free> trial(::SSL_CTX_new(::TLS_server_method()));
  if (trial && ::SSL_CTX_use_certificate(trial.get(), own) == 1) return {};
  return invalid("OpenSSL refuses the certificate ({})", last_cause());
}

Result<> check_authorities(const std::string& authorities) {
  const auto certificates = parse_certificates(authorities);
  if (!certificates) return failure_of(certificates);
  return {};
}

}  // namespace keyleaf::server
