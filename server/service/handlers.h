// One handler for each method. The .proto files say what they do.
//
// Handlers run on a queue's thread, so whatever may wait goes to a worker or to the commit queue.
// One that gives a message answers with it; the others stage or stream through the call.
#pragma once

#include "grpc/health/v1/health.pb.h"
#include "keyleaf/v1/admin_service.pb.h"
#include "keyleaf/v1/cluster_service.pb.h"
#include "keyleaf/v1/index_service.pb.h"
#include "keyleaf/v1/lease_service.pb.h"
#include "server/service/context.h"

namespace keyleaf::server {

namespace health = grpc::health::v1;

// records.cc
Task<v1::InsertResponse> insert(Context context, const v1::InsertRequest& request);
Task<v1::DeleteResponse> remove(Context context, const v1::DeleteRequest& request);
Task<v1::IncrementResponse> increment(Context context, const v1::IncrementRequest& request);
Task<v1::SetLifetimeResponse> set_lifetime(Context context, const v1::SetLifetimeRequest& request);
Task<v1::BatchResponse> run_batch(Context context, const v1::BatchRequest& request);
Task<v1::OpenSnapshotResponse> open_snapshot(Context context,
                                             const v1::OpenSnapshotRequest& request);
Task<v1::CloseSnapshotResponse> close_snapshot(Context context,
                                               const v1::CloseSnapshotRequest& request);

// transact.cc
Task<v1::TransactResponse> transact(Context context, const v1::TransactRequest& request);

// watch.cc
Task<> watch(Context context, const v1::WatchRequest& request);

// leases.cc
Task<v1::GrantLeaseResponse> grant_lease(Context context, const v1::GrantLeaseRequest& request);
Task<v1::RenewLeaseResponse> renew_lease(Context context, const v1::RenewLeaseRequest& request);
Task<v1::RevokeLeaseResponse> revoke_lease(Context context, const v1::RevokeLeaseRequest& request);
Task<> list_leases(Context context, const v1::ListLeasesRequest& request);
Task<v1::LockResponse> acquire_lock(Context context, const v1::LockRequest& request);
Task<v1::UnlockResponse> release_lock(Context context, const v1::UnlockRequest& request);

// search.cc
Task<v1::GetLifetimeResponse> get_lifetime(Context context, const v1::GetLifetimeRequest& request);
Task<> search(Context context, const v1::SearchRequest& request);

// ranges.cc
Task<> range_search(Context context, const v1::RangeSearchRequest& request);
Task<> range_batch(Context context, const v1::RangeBatchRequest& request);
Task<v1::DeleteRangeResponse> delete_range(Context context, const v1::DeleteRangeRequest& request);

// pipeline.cc
Task<> pipeline(Context context);

// bulk_load.cc
Task<> bulk_load(Context context);

// structure.cc
Task<> describe_structure(Context context, const v1::DescribeStructureRequest& request);
Task<v1::CompactResponse> compact(Context context, const v1::CompactRequest& request);

// admin.cc
Task<v1::CreateIndexResponse> create_index(Context context, const v1::CreateIndexRequest& request);
Task<v1::DropIndexResponse> drop_index(Context context, const v1::DropIndexRequest& request);
Task<v1::GetIndexResponse> get_index(Context context, const v1::GetIndexRequest& request);
Task<> list_indexes(Context context, const v1::ListIndexesRequest& request);
Task<v1::GetStatsResponse> get_stats(Context context, const v1::GetStatsRequest& request);
Task<v1::ResetStatsResponse> reset_stats(Context context, const v1::ResetStatsRequest& request);
Task<v1::CheckResponse> check(Context context, const v1::CheckRequest& request);
Task<v1::RepairResponse> repair(Context context, const v1::RepairRequest& request);
Task<> backup(Context context, const v1::BackupRequest& request);

// cluster.cc
Task<v1::GetClusterStatusResponse> get_cluster_status(Context context,
                                                      const v1::GetClusterStatusRequest& request);
Task<v1::CheckClusterResponse> check_cluster(Context context,
                                             const v1::CheckClusterRequest& request);
Task<v1::AddNodeResponse> add_node(Context context, const v1::AddNodeRequest& request);
Task<v1::RemoveNodeResponse> remove_node(Context context, const v1::RemoveNodeRequest& request);
Task<v1::TransferLeadershipResponse> transfer_leadership(
    Context context, const v1::TransferLeadershipRequest& request);

// health.cc
Task<v1::PingResponse> ping(Context context, const v1::PingRequest& request);
Task<health::HealthCheckResponse> check_health(Context context,
                                               const health::HealthCheckRequest& request);
Task<> watch_health(Context context, const health::HealthCheckRequest& request);

// reflection.cc
Task<> reflect(Context context);

}  // namespace keyleaf::server
