// Conversions between the library's types and the messages of the protocol.
#pragma once

#include <string_view>

#include "keyleaf/client/client.h"
#include "keyleaf/v1/admin_service.pb.h"
#include "keyleaf/v1/cluster_service.pb.h"
#include "keyleaf/v1/index_service.pb.h"

namespace keyleaf::client::wire {

// Protocol Buffers logs and drops a message whose text is not UTF-8, so such a name has to be
// refused on this side. The server enforces the rest of the rule.
Result<> check_index_name(std::string_view index);

v1::Action encode(Action action);
v1::Key encode(const Key& key);
v1::Value encode(const Value& value);
v1::KeyRange encode(const KeyRange& range);
v1::Operation encode(const Operation& operation);
v1::IndexOptions encode(const IndexOptions& options);
v1::RangeSearchRequest encode(const RangeQuery& query);

// One response's worth of a key's values.
struct SearchPage {
  std::vector<Value> values;
  bool complete = false;
};

Outcome decode(v1::Outcome outcome);
SearchPage decode(const v1::SearchResponse& response);
Answer decode(const v1::InsertResponse& response);
Answer decode(const v1::DeleteResponse& response);
std::vector<Answer> decode(const v1::BatchResponse& response);
Result<RangeChunk> decode(const v1::RangeSearchResponse& response, const RangeQuery& query);
std::uint64_t decode(const v1::DeleteRangeResponse& response);
SnapshotId decode(const v1::OpenSnapshotResponse& response);
inline void decode(const v1::CloseSnapshotResponse& /*response*/) {}
IndexStats decode(const v1::GetStatsResponse& response);
IndexStats decode(const v1::ResetStatsResponse& response);
IndexInfo decode(const v1::CreateIndexResponse& response);
inline void decode(const v1::DropIndexResponse& /*response*/) {}
IndexInfo decode(const v1::GetIndexResponse& response);
std::vector<IndexInfo> decode(const v1::ListIndexesResponse& response);
Structure decode(const v1::DescribeStructureResponse& response);
CompactReport decode(const v1::CompactResponse& response);
Losses decode(const v1::Losses& losses);
RepairReport decode(const v1::RepairResponse& response);
CheckReport decode(const v1::CheckResponse& response);
BackupSummary decode(const v1::BackupSummary& summary);
ServerStatus decode(const v1::PingResponse& response);
ClusterStatus decode(const v1::GetClusterStatusResponse& response);
ClusterCheck decode(const v1::CheckClusterResponse& response);
inline void decode(const v1::AddNodeResponse& /*response*/) {}
inline void decode(const v1::RemoveNodeResponse& /*response*/) {}
inline NodeId decode(const v1::TransferLeadershipResponse& response) {
  return NodeId{response.leader()};
}

}  // namespace keyleaf::client::wire
