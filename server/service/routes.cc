#include "server/service/routes.h"

#include <string>
#include <type_traits>
#include <utility>

#include "server/service/handlers.h"

namespace keyleaf::server {
namespace {

// Decodes the handler's one request, and encodes its one response if it gives one.
template <typename Request, typename Response>
Task<> invoke(Task<Response> (*handler)(Context, const Request&), Context context) {
  Request request;
  if (auto parsed = context.call.parse(request); !parsed) co_return parsed;
  const Result<Response> response = co_await handler(context, request);
  if (!response) co_return failure_of(response);
  if constexpr (!std::is_void_v<Response>) context.call.stage(*response);
  co_return {};
}

Task<> invoke(Task<> (*handler)(Context), Context context) { return handler(context); }

}  // namespace

std::vector<Route> routes(Backend& backend) {
  const auto route = [&backend](std::string method, auto handler, Weight weight = Weight::kLight) {
    return Route{std::move(method), weight,
                 [&backend, handler](Call& call) { return invoke(handler, {backend, call}); }};
  };
  return {
      route("keyleaf.v1.IndexService.Insert", insert),
      route("keyleaf.v1.IndexService.Search", search),
      route("keyleaf.v1.IndexService.Delete", remove),
      route("keyleaf.v1.IndexService.RangeSearch", range_search, Weight::kStream),
      route("keyleaf.v1.IndexService.GetStats", get_stats),
      route("keyleaf.v1.IndexService.Batch", run_batch),
      route("keyleaf.v1.IndexService.Pipeline", pipeline, Weight::kStream),
      route("keyleaf.v1.IndexService.DeleteRange", delete_range),
      route("keyleaf.v1.IndexService.BulkLoad", bulk_load, Weight::kStream),
      route("keyleaf.v1.IndexService.OpenSnapshot", open_snapshot),
      route("keyleaf.v1.IndexService.CloseSnapshot", close_snapshot),
      route("keyleaf.v1.AdminService.CreateIndex", create_index),
      route("keyleaf.v1.AdminService.DropIndex", drop_index),
      route("keyleaf.v1.AdminService.GetIndex", get_index),
      route("keyleaf.v1.AdminService.ListIndexes", list_indexes),
      route("keyleaf.v1.AdminService.ResetStats", reset_stats),
      route("keyleaf.v1.AdminService.DescribeStructure", describe_structure),
      route("keyleaf.v1.AdminService.Compact", compact),
      route("keyleaf.v1.AdminService.Check", check),
      route("keyleaf.v1.AdminService.Backup", backup, Weight::kStream),
      route("keyleaf.v1.AdminService.Ping", ping),
      route("grpc.health.v1.Health.Check", check_health),
      route("grpc.health.v1.Health.Watch", watch_health),
  };
}

}  // namespace keyleaf::server
