#include "server/security/openssl.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include <utility>

#include "server/failure.h"

namespace keyleaf::server {
namespace {

Owned<BIO, BIO_free> reader_of(const std::string& text) {
  ::ERR_clear_error();
  return Owned<BIO, BIO_free>(::BIO_new_mem_buf(text.data(), static_cast<int>(text.size())));
}

// Without this, OpenSSL would ask on the terminal.
int no_passphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*user*/) { return -1; }

}  // namespace

const char* openssl_cause() {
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
    return invalid("certificate {} is damaged ({})", certificates.size() + 1, openssl_cause());
  }
  if (certificates.empty()) return invalid("there is no certificate in PEM");
  return certificates;
}

Owned<EVP_PKEY, EVP_PKEY_free> parse_key(const std::string& pem) {
  return Owned<EVP_PKEY, EVP_PKEY_free>(
      ::PEM_read_bio_PrivateKey(reader_of(pem).get(), nullptr, no_passphrase, nullptr));
}

}  // namespace keyleaf::server
