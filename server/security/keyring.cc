#include "server/security/keyring.h"

#include <string>
#include <string_view>
#include <utility>

#include "server/failure.h"
#include "server/small_file.h"

namespace keyleaf::server {
namespace {

Result<std::string> read_if_named(std::string_view setting, const std::filesystem::path& path) {
  if (path.empty()) return "";
  Result<std::string> text = read_small_file(path);
  if (!text) return invalid("--{}: {}", setting, text.error().message);
  return text;
}

}  // namespace

Result<std::shared_ptr<Keyring>> Keyring::load(KeyringFiles files) {
  if (files.tls_cert.empty() != files.tls_key.empty()) {
    return invalid("--tls-cert and --tls-key must be given together");
  }
  if (!files.tls_client_ca.empty() && !files.encrypts()) {
    return invalid("--tls-client-ca needs --tls-cert and --tls-key");
  }
  auto keyring = std::make_shared<Keyring>(std::move(files));
  if (auto loaded = keyring->reload_tokens(); !loaded) return failure_of(loaded);
  if (auto loaded = keyring->reload_certificates(); !loaded) return failure_of(loaded);
  return keyring;
}

Result<> Keyring::reload_tokens() {
  if (files_.tokens.empty()) return {};
  const Result<std::string> text = read_if_named("token-file", files_.tokens);
  if (!text) return failure_of(text);
  Result<TokenTable> table = TokenTable::parse(*text);
  if (!table) return invalid("--token-file {}: {}", files_.tokens.native(), table.error().message);
  tokens_ = std::make_shared<const TokenTable>(std::move(*table));
  return {};
}

Result<> Keyring::reload_certificates() {
  if (!files_.encrypts()) return {};
  const Result<std::string> chain = read_if_named("tls-cert", files_.tls_cert);
  if (!chain) return failure_of(chain);
  const Result<std::string> key = read_if_named("tls-key", files_.tls_key);
  if (!key) return failure_of(key);
  const Result<std::string> authorities = read_if_named("tls-client-ca", files_.tls_client_ca);
  if (!authorities) return failure_of(authorities);

  if (auto checked = check_identity(*chain, *key); !checked) {
    return invalid("--tls-cert {} with --tls-key {}: {}", files_.tls_cert.native(),
                   files_.tls_key.native(), checked.error().message);
  }
  if (auto checked = check_authorities(*authorities); !checked && !files_.tls_client_ca.empty()) {
    return invalid("--tls-client-ca {}: {}", files_.tls_client_ca.native(),
                   checked.error().message);
  }
  certificates_ = std::make_shared<const Certificates>(Certificates{*chain, *key, *authorities});
  return {};
}

}  // namespace keyleaf::server
