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

Result<std::string> read_authorities(std::string_view setting, const std::filesystem::path& path) {
  Result<std::string> text = read_if_named(setting, path);
  const Result<> checked = text && !path.empty() ? check_authorities(*text) : Result<>();
  if (!checked) return invalid("--{} {}: {}", setting, path.native(), checked.error().message);
  return text;
}

}  // namespace

Result<std::shared_ptr<Keyring>> Keyring::load(KeyringFiles files) {
  if (files.tls_cert.empty() != files.tls_key.empty()) {
    return invalid("--tls-cert and --tls-key must be given together");
  }
  if (!files.encrypts() && !(files.tls_client_ca.empty() && files.peer_ca.empty())) {
    return invalid("--{} needs --tls-cert and --tls-key",
                   files.peer_ca.empty() ? "tls-client-ca" : "peer-ca");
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
  const Result<std::string> clients = read_authorities("tls-client-ca", files_.tls_client_ca);
  if (!clients) return failure_of(clients);
  const Result<std::string> peers = read_authorities("peer-ca", files_.peer_ca);
  if (!peers) return failure_of(peers);

  if (auto checked = check_identity(*chain, *key); !checked) {
    return invalid("--tls-cert {} with --tls-key {}: {}", files_.tls_cert.native(),
                   files_.tls_key.native(), checked.error().message);
  }
  certificates_ =
      std::make_shared<const Certificates>(Certificates{*chain, *key, *clients, *peers});
  return {};
}

}  // namespace keyleaf::server
