// gRPC's C++ API takes certificates either once, or from files that it rereads without our checks.
// Its C API can ask for them before each handshake.
#include "server/rpc/tls.h"

#include <grpc/grpc.h>
#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>

#include <stdexcept>
#include <string>
#include <utility>

namespace keyleaf::server {
namespace {

class ReloadingTls final : public grpc::ServerCredentials {
 public:
  explicit ReloadingTls(const Keyring& keyring) : keyring_(keyring) {}

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {
    throw std::logic_error("calls are authorized by Admission alone");
  }

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override {
    const auto clients = keyring_.files().tls_client_ca.empty()
                             ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                             : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY;
    grpc_server_credentials* credentials = grpc_ssl_server_credentials_create_with_options(
        grpc_ssl_server_credentials_create_options_using_config_fetcher(clients, fetch, this));
    const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
    grpc_server_credentials_release(credentials);
    return port;
  }

  // gRPC makes one such call at a time.
  static grpc_ssl_certificate_config_reload_status fetch(
      void* self, grpc_ssl_server_certificate_config** config) {
    auto& tls = *static_cast<ReloadingTls*>(self);
    const std::shared_ptr<const Certificates> latest = tls.keyring_.certificates();
    if (std::exchange(tls.in_use_, latest) == latest) {
      return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    }
    const grpc_ssl_pem_key_cert_pair identity{latest->key.c_str(), latest->chain.c_str()};
    // gRPC aborts without roots, even if it asks no client for a certificate and never uses them.
    const bool mutual = !latest->client_authorities.empty();
    const std::string& roots = mutual ? latest->client_authorities : latest->chain;
    *config = grpc_ssl_server_certificate_config_create(roots.c_str(), &identity, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  }

  const Keyring& keyring_;
  std::shared_ptr<const Certificates> in_use_;
};

}  // namespace

std::shared_ptr<grpc::ServerCredentials> transport_credentials(const Keyring& keyring) {
  if (!keyring.files().encrypts()) return grpc::InsecureServerCredentials();
  return std::make_shared<ReloadingTls>(keyring);
}

}  // namespace keyleaf::server
