// Whether the server takes writes: Ping, and the standard health service.
//
// gRPC has a health service of its own, but it runs on the callback API, whose threads then take
// turns at polling the sockets and cost every other call a hand-over between threads.
#include <chrono>
#include <optional>
#include <string>
#include <utility>

#include "server/printable.h"
#include "server/service/handlers.h"

namespace keyleaf::server {
namespace {

using Health = health::HealthCheckResponse;

constexpr std::chrono::milliseconds kWatchInterval{200};

Health health_of(const Backend& backend, const std::string& service) {
  Health response;
  const bool known = service.empty() || service == "keyleaf.v1.IndexService" ||
                     service == "keyleaf.v1.AdminService" ||
                     service == "keyleaf.v1.ClusterService" || service == "keyleaf.v1.LeaseService";
  const bool serving = backend.health().has_value();
  response.set_status(serving ? Health::SERVING : Health::NOT_SERVING);
  if (!known) response.set_status(Health::SERVICE_UNKNOWN);
  return response;
}

}  // namespace

Task<v1::PingResponse> ping(Context context, const v1::PingRequest& /*request*/) {
  v1::PingResponse response;
  response.set_version(KEYLEAF_VERSION);
  const Result<> health = context.backend.health();
  if (!health) response.set_problem(printable(health.error().message));
  co_return std::move(response);
}

Task<Health> check_health(Context context, const health::HealthCheckRequest& request) {
  Health response = health_of(context.backend, request.service());
  if (response.status() != Health::SERVICE_UNKNOWN) co_return std::move(response);
  co_return fail(ErrorCode::kNotFound, "there is no service \"{}\"", request.service());
}

Task<> watch_health(Context context, const health::HealthCheckRequest& request) {
  std::optional<Health::ServingStatus> last_sent;
  while (!context.call.cancellation().stop_requested()) {
    // Read first, so that the status reflects it.
    const bool stopping = context.backend.stopping.stop_requested();
    const Health response = health_of(context.backend, request.service());
    if (std::exchange(last_sent, response.status()) != response.status()) {
      context.call.stage(response);
      const bool sent = co_await context.call.send();
      if (!sent) break;
    }
    if (stopping) co_return server_is_stopping();
    co_await context.call.sleep(kWatchInterval);
  }
  co_return cancelled();
}

}  // namespace keyleaf::server
