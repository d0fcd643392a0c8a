// The tokens and certificates in force, which can be replaced while the server runs.
#pragma once

#include <atomic>
#include <filesystem>
#include <memory>

#include "keyleaf/error.h"
#include "server/security/certificates.h"
#include "server/security/tokens.h"

namespace keyleaf::server {

// An empty path means that there is no such file.
struct KeyringFiles {
  std::filesystem::path tls_cert;
  std::filesystem::path tls_key;
  std::filesystem::path tls_client_ca;
  std::filesystem::path tokens;
  std::filesystem::path peer_ca;

  bool encrypts() const { return !tls_cert.empty(); }
  bool authenticates() const { return !tls_client_ca.empty() || !tokens.empty(); }
};

// Safe from any thread.
class Keyring {
 public:
  static Result<std::shared_ptr<Keyring>> load(KeyringFiles files);

  // Holds nothing until it is reloaded.
  explicit Keyring(KeyringFiles files) : files_(std::move(files)) {}

  // A failure leaves what was there. They are apart so that a bad certificate cannot keep a token
  // from being revoked.
  Result<> reload_tokens();
  Result<> reload_certificates();

  const KeyringFiles& files() const { return files_; }
  std::shared_ptr<const TokenTable> tokens() const { return tokens_; }
  std::shared_ptr<const Certificates> certificates() const { return certificates_; }

 private:
  KeyringFiles files_;
  std::atomic<std::shared_ptr<const TokenTable>> tokens_;
  std::atomic<std::shared_ptr<const Certificates>> certificates_;
};

}  // namespace keyleaf::server
