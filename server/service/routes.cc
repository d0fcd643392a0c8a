#include "server/service/routes.h"

#include <algorithm>
#include <string>
#include <type_traits>
#include <utility>

#include "grpc/reflection/v1alpha/reflection.pb.h"
#include "server/service/convert.h"
#include "server/service/handlers.h"

namespace keyleaf::server {
namespace {

bool batch_writes(const Call::Message& request) {
  return !std::ranges::all_of(static_cast<const v1::BatchRequest&>(request).operations(),
                              &v1::Operation::has_search);
}

bool transaction_writes(const Call::Message& message) {
  const auto& request = static_cast<const v1::TransactRequest&>(message);
  return !std::ranges::all_of(request.operations(), &v1::Operation::has_search) ||
         !std::ranges::all_of(request.otherwise(), &v1::Operation::has_search);
}

// Every request that may read the present has the field `stale`.
template <typename Request>
bool only_reads_the_present(const Request& request) {
  if constexpr (requires { request.snapshot_id(); }) {
    if (SnapshotId{request.snapshot_id()} != kPresent) return false;
  }
  if constexpr (std::is_same_v<Request, v1::BatchRequest>) {
    if (batch_writes(request)) return false;
  }
  if constexpr (std::is_same_v<Request, v1::TransactRequest>) return !transaction_writes(request);
  return requires { request.stale(); };
}

template <typename Request>
bool stale_will_do(const Request& request) {
  if constexpr (requires { request.stale(); }) return request.stale();
  return false;
}

// A search and a batch see to it themselves, since they can tell more exactly.
template <typename Request>
bool must_advance_clock(Context context, const Request& request) {
  const Database& database = context.backend.database;
  if constexpr (std::is_same_v<Request, v1::SearchRequest> ||
                std::is_same_v<Request, v1::BatchRequest>) {
    return false;
  } else if constexpr (std::is_same_v<Request, v1::WatchRequest>) {
    return request.initial() && database.is_clock_behind(index_name(request.index()));
  } else if constexpr (requires { request.index(); }) {
    return only_reads_the_present(request) && database.is_clock_behind(index_name(request.index()));
  } else {
    return database.is_clock_behind() && only_reads_the_present(request);
  }
}

template <typename Request>
bool must_synchronise(Context context, const Request& request) {
  if (!context.backend.replica) return false;
  // A secondary index takes its fields from its base.
  if constexpr (std::is_same_v<Request, v1::CreateIndexRequest>) return request.options().has_on();
  if constexpr (std::is_same_v<Request, v1::ResetStatsRequest>) return true;
  // A node that lags would take the watcher's revision for one of the future.
  if constexpr (std::is_same_v<Request, v1::WatchRequest>) return true;
  return only_reads_the_present(request) && context.is_behind(stale_will_do(request));
}

// Decodes the handler's one request, and encodes its one response if it gives one.
template <typename Request, typename Response>
Task<> invoke(Task<Response> (*handler)(Context, const Request&), Context context) {
  Request request;
  if (auto parsed = context.call.parse(request); !parsed) co_return parsed;
  if (must_synchronise(context, request)) {
    const Result<> current = co_await context.synchronise();
    if (!current) co_return current;
  }
  if (must_advance_clock(context, request)) {
    const Result<> advanced = co_await context.advance_clock(stale_will_do(request));
    if (!advanced) co_return advanced;
  }
  const Result<Response> response = co_await handler(context, request);
  if (!response) co_return failure_of(response);
  if constexpr (!std::is_void_v<Response>) context.call.stage(*response);
  co_return {};
}

Task<> invoke(Task<> (*handler)(Context), Context context) { return handler(context); }

bool pipeline_writes(const Call::Message& request) {
  return std::ranges::any_of(static_cast<const v1::PipelineRequest&>(request).actions(),
                             [](int action) { return action != v1::ACTION_SEARCH; });
}

// Its messages have the same bytes as those of v1, so nothing else would link its description in.
std::string earlier_reflection_method() {
  const auto* const file = grpc::reflection::v1alpha::ServerReflectionRequest::descriptor()->file();
  return file->service(0)->method(0)->full_name();
}

}  // namespace

std::vector<Route> routes(Backend& backend) {
  using enum Role;
  using enum Weight;
  const auto route = [&backend](std::string method, auto handler, Role role, Weight weight = kLight,
                                Route::WriteTest writes = nullptr) {
    return Route{std::move(method), role, writes, weight,
                 [&backend, handler](Call& call) { return invoke(handler, {backend, call}); }};
  };
  std::vector<Route> all{
      route("keyleaf.v1.IndexService.Insert", insert, kWrite),
      route("keyleaf.v1.IndexService.Search", search, kRead),
      route("keyleaf.v1.IndexService.Delete", remove, kWrite),
      route("keyleaf.v1.IndexService.RangeSearch", range_search, kRead, kStream),
      route("keyleaf.v1.IndexService.GetStats", get_stats, kRead),
      route("keyleaf.v1.IndexService.Batch", run_batch, kRead, kLight, batch_writes),
      route("keyleaf.v1.IndexService.Transact", transact, kRead, kLight, transaction_writes),
      route("keyleaf.v1.IndexService.Increment", increment, kWrite),
      route("keyleaf.v1.IndexService.GetLifetime", get_lifetime, kRead),
      route("keyleaf.v1.IndexService.SetLifetime", set_lifetime, kWrite),
      route("keyleaf.v1.IndexService.Watch", watch, kRead, kWatch),
      route("keyleaf.v1.IndexService.Pipeline", pipeline, kRead, kStream, pipeline_writes),
      route("keyleaf.v1.IndexService.RangeBatch", range_batch, kRead),
      route("keyleaf.v1.IndexService.DeleteRange", delete_range, kWrite),
      route("keyleaf.v1.IndexService.BulkLoad", bulk_load, kWrite, kStream),
      route("keyleaf.v1.IndexService.OpenSnapshot", open_snapshot, kRead),
      route("keyleaf.v1.IndexService.CloseSnapshot", close_snapshot, kRead),
      route("keyleaf.v1.LeaseService.GrantLease", grant_lease, kWrite),
      route("keyleaf.v1.LeaseService.RenewLease", renew_lease, kWrite),
      route("keyleaf.v1.LeaseService.RevokeLease", revoke_lease, kWrite),
      route("keyleaf.v1.LeaseService.ListLeases", list_leases, kRead),
      route("keyleaf.v1.LeaseService.Lock", acquire_lock, kWrite, kWatch),
      route("keyleaf.v1.LeaseService.Unlock", release_lock, kWrite),

      route("keyleaf.v1.AdminService.CreateIndex", create_index, kAdmin),
      route("keyleaf.v1.AdminService.DropIndex", drop_index, kAdmin),
      route("keyleaf.v1.AdminService.GetIndex", get_index, kRead),
      route("keyleaf.v1.AdminService.ListIndexes", list_indexes, kRead),
      route("keyleaf.v1.AdminService.ResetStats", reset_stats, kAdmin),
      route("keyleaf.v1.AdminService.DescribeStructure", describe_structure, kRead),
      route("keyleaf.v1.AdminService.Compact", compact, kAdmin),
      route("keyleaf.v1.AdminService.Check", check, kAdmin),
      route("keyleaf.v1.AdminService.Repair", repair, kAdmin),
      route("keyleaf.v1.AdminService.Backup", backup, kAdmin, kStream),
      route("keyleaf.v1.AdminService.Ping", ping, kRead),
      route("keyleaf.v1.ClusterService.GetClusterStatus", get_cluster_status, kRead),
      route("keyleaf.v1.ClusterService.AddNode", add_node, kAdmin),
      route("keyleaf.v1.ClusterService.RemoveNode", remove_node, kAdmin),
      route("keyleaf.v1.ClusterService.TransferLeadership", transfer_leadership, kAdmin),
      route("keyleaf.v1.ClusterService.CheckCluster", check_cluster, kAdmin),
      route("grpc.health.v1.Health.Check", check_health, kRead),
      route("grpc.health.v1.Health.Watch", watch_health, kRead, kWatch),
      route("grpc.reflection.v1.ServerReflection.ServerReflectionInfo", reflect, kRead, kStream),
      route(earlier_reflection_method(), reflect, kRead, kStream),
  };
  for (const Route& each : all)
    backend.services.insert(each.method.substr(0, each.method.rfind('.')));
  return all;
}

}  // namespace keyleaf::server
