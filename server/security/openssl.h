// OpenSSL's objects, owned and parsed.
#pragma once

#include <openssl/x509.h>

#include <memory>
#include <string>
#include <vector>

#include "keyleaf/error.h"

namespace keyleaf::server {

template <typename T, auto Free>
using Owned = std::unique_ptr<T, std::integral_constant<decltype(Free), Free>>;
using Certificate = Owned<X509, X509_free>;

// At least one.
Result<std::vector<Certificate>> parse_certificates(const std::string& pem);
// Null unless there is one without a passphrase.
Owned<EVP_PKEY, EVP_PKEY_free> parse_key(const std::string& pem);
// Of this thread's last failure.
const char* openssl_cause();

}  // namespace keyleaf::server
