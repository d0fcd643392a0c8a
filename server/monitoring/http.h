// /metrics and /healthz, over plain HTTP.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "keyleaf/error.h"
#include "server/net/listener.h"

namespace keyleaf::server {

class HttpEndpoint {
 public:
  struct Pages {
    std::function<std::string()> metrics;
    std::function<Result<>()> health;
  };

  // Serves on threads of its own until destroyed.
  HttpEndpoint(Listener listener, Pages pages);
  ~HttpEndpoint();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

// Asks the endpoint at this address for /healthz.
Result<> probe_health(const Address& address);

}  // namespace keyleaf::server
