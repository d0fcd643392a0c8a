// Conversions between the library's types and the messages of the protocol.
#pragma once

#include <chrono>
#include <span>
#include <string_view>
#include <utility>

#include "keyleaf/client/client.h"
#include "keyleaf/v1/admin_service.pb.h"
#include "keyleaf/v1/cluster_service.pb.h"
#include "keyleaf/v1/index_service.pb.h"
#include "keyleaf/v1/lease_service.pb.h"

namespace keyleaf::client::wire {

using Operations = google::protobuf::RepeatedPtrField<v1::Operation>;

// The library's enumerations are numbered as the protocol's are, so a cast converts them.
template <typename Ours, typename Theirs>
constexpr bool same(Ours ours, Theirs theirs) {
  return static_cast<int>(ours) == static_cast<int>(theirs);
}

template <typename Ours>
Ours known_up_to(Ours last, int number) {
  return number > 0 && number <= static_cast<int>(last) ? static_cast<Ours>(number)
                                                        : Ours::kUnknown;
}

// Protocol Buffers logs and drops a message whose text is not UTF-8, so such a name has to be
// refused on this side. The server enforces the rest of the rule.
Result<> check_index_name(std::string_view index);
Result<> check_lifetime(const Lifetime& lifetime);
Result<> check_ttl(std::chrono::milliseconds ttl);

// A server from before lifetimes skips the field, and gives itself away by having no revisions.
bool was_ignored(const Lifetime& lifetime, Outcome outcome, Revision revision);
std::unexpected<Error> lifetime_ignored();

// Leaves the field out for a permanent key, so that it costs such writes nothing.
template <typename Request>
void put_lifetime(const Lifetime& lifetime, Request& request) {
  if (lifetime.ttl) {
    request.mutable_lifetime()->set_ttl_milliseconds(
        static_cast<std::uint64_t>(lifetime.ttl->count()));
  } else if (lifetime.lease != LeaseId::kNone) {
    request.mutable_lifetime()->set_lease(std::to_underlying(lifetime.lease));
  }
  if (lifetime.keep) request.mutable_lifetime()->set_keep(true);
}

v1::Action encode(Action action);
v1::Key encode(const Key& key);
v1::Value encode(const Value& value);
v1::KeyRange encode(const KeyRange& range);
v1::Operation encode(const Operation& operation);
v1::IndexOptions encode(const IndexOptions& options);
v1::RangeSearchRequest encode(const RangeQuery& query);
Result<v1::TransactRequest> encode(const TransactionRequest& transaction);
Result<> add_operations(std::span<const Operation> operations, Operations& messages);

Key key_of(const v1::Key& key);
Fields fields_of(std::string_view bytes);
Value value_of(const v1::Value& value);
Answer answer_of(const v1::Answer& sent, std::uint64_t revision);

// One response's worth of a key's values.
struct SearchPage {
  std::vector<Value> values;
  std::vector<Key> base_keys;  // In a secondary index.
  bool complete = false;
  Digest digest;
  Revision revision = Revision::kNone;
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
CounterAnswer decode(const v1::IncrementResponse& response);
TimeToLive decode(const v1::GetLifetimeResponse& response);
Answer decode(const v1::SetLifetimeResponse& response);

TransactionReply decode(const v1::TransactResponse& response);

LeaseInfo decode(const v1::GrantLeaseResponse& response);
LeaseInfo decode(const v1::RenewLeaseResponse& response);
Revision decode(const v1::RevokeLeaseResponse& response);
std::vector<LeaseInfo> decode(const v1::ListLeasesResponse& response);
LockClaim decode(const v1::LockResponse& response);
Revision decode(const v1::UnlockResponse& response);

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
Result<ServerInfo> server_info_of(const v1::ListIndexesResponse& response);
ClusterStatus decode(const v1::GetClusterStatusResponse& response);
ClusterCheck decode(const v1::CheckClusterResponse& response);
inline void decode(const v1::AddNodeResponse& /*response*/) {}
inline void decode(const v1::RemoveNodeResponse& /*response*/) {}
inline NodeId decode(const v1::TransferLeadershipResponse& response) {
  return NodeId{response.leader()};
}

}  // namespace keyleaf::client::wire
