#include "server/program/service_manager.h"

#include <fmt/core.h>

#include <asio/io_context.hpp>
#include <asio/local/datagram_protocol.hpp>
#include <cstdlib>
#include <string>
#include <system_error>

#include "server/program/logging.h"

namespace keyleaf::server {

void notify_service_manager(std::string_view state) {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing here changes the environment.
  const char* const variable = std::getenv("NOTIFY_SOCKET");
  if (variable == nullptr || *variable == '\0') return;
  std::string path = variable;
  if (path.starts_with('@')) path[0] = '\0';  // The abstract namespace.
  try {
    using Datagrams = asio::local::datagram_protocol;
    asio::io_context io;
    Datagrams::socket(io, Datagrams()).send_to(asio::buffer(state), Datagrams::endpoint(path));
  } catch (const std::system_error& error) {
    log(Severity::kWarning, fmt::format("cannot notify the service manager at {}: {}", variable,
                                        error.code().message()));
  }
}

}  // namespace keyleaf::server
