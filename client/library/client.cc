#include "keyleaf/client/client.h"

#include <zlib.h>

#include <utility>

#include "unary.h"
#include "wire.h"

namespace keyleaf::client {
namespace {

template <typename Request>
Request request_for(std::string_view index) {
  Request request;
  request.set_index(std::string(index));
  return request;
}

template <typename Request>
Request request_for(std::string_view index, const Key& key) {
  auto request = request_for<Request>(index);
  *request.mutable_key() = wire::encode(key);
  return request;
}

v1::SearchRequest search_request(std::string_view index, const Key& key, SnapshotId snapshot) {
  auto request = request_for<v1::SearchRequest>(index, key);
  request.set_snapshot_id(std::to_underlying(snapshot));
  return request;
}

v1::InsertRequest insert_request(std::string_view index, const Key& key, const Value& value) {
  auto request = request_for<v1::InsertRequest>(index, key);
  *request.mutable_value() = wire::encode(value);
  return request;
}

// Hands each response of a stream to `handle`, until either of them ends it. Another node would
// show another moment, so it is tried only if nothing has been handed over.
template <typename Stub, typename Request, typename Response, typename Handler>
Result<> drain(const Connection& connection, const std::stop_token& stop,
               std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(grpc::ClientContext*,
                                                                             const Request&),
               std::type_identity_t<Request> request, const Handler& handle) {
  request.set_stale(connection.options().stale_reads);
  for (Attempts attempts(connection, stop, Work::kGrowsWithData);;) {
    Call& rpc = attempts.begin();
    const auto reader = (rpc.endpoint().template stub<Stub>().*method)(rpc.context(), request);
    bool has_begun = false;
    for (Response response; reader->Read(&response); has_begun = true) {
      if (Result<> handled = handle(response); !handled) {
        rpc.context()->TryCancel();
        reader->Finish();
        return handled;
      }
    }
    if (has_begun) return rpc.result_of(reader->Finish());
    if (!attempts.should_retry(reader->Finish())) return attempts.result();
  }
}

}  // namespace

Client::Client(ClientOptions options)
    : connection_(std::make_shared<Connection>(std::move(options))) {}

Client Client::with_stop_token(std::stop_token token) const {
  Client copy = *this;
  copy.stop_ = std::move(token);
  return copy;
}

Client Client::with_own_connection() const {
  return Client(connection_->options()).with_stop_token(stop_);
}

Result<Answer> Client::search(std::string_view index, const Key& key, SnapshotId snapshot) const {
  auto page = call(*connection_, stop_, &Records::Search, search_request(index, key, snapshot));
  if (!page) return std::unexpected(page.error());
  if (page->values.empty()) return Answer{Outcome::kNotFound};
  return Answer{Outcome::kFound, std::move(page->values.front())};
}

Result<std::uint64_t> Client::search_all(std::string_view index, const Key& key,
                                         const ValueHandler& handler, SnapshotId snapshot) const {
  const auto page =
      call(*connection_, stop_, &Records::Search, search_request(index, key, snapshot));
  if (!page) return std::unexpected(page.error());
  if (page->complete) {
    for (const Value& value : page->values) {
      if (Result<> handled = handler(value); !handled) return std::unexpected(handled.error());
    }
    return page->values.size();
  }
  // Further pages would each see another moment, so start over with a stream, which sees one.
  std::uint64_t count = 0;
  const Result<> done = range(index, {.range = {key, key}, .snapshot = snapshot},
                              [&](const RangeChunk& chunk) -> Result<> {
                                for (const Entry& entry : chunk.entries) {
                                  if (Result<> handled = handler(entry.value); !handled)
                                    return handled;
                                }
                                count += chunk.entries.size();
                                return {};
                              });
  if (!done) return std::unexpected(done.error());
  return count;
}

Result<Answer> Client::insert(std::string_view index, const Key& key, const Value& value) const {
  return call(*connection_, stop_, &Records::Insert, insert_request(index, key, value));
}

Result<Answer> Client::insert_if_absent(std::string_view index, const Key& key,
                                        const Value& value) const {
  auto request = insert_request(index, key, value);
  request.set_if_absent(true);
  return call(*connection_, stop_, &Records::Insert, std::move(request));
}

Result<Answer> Client::compare_and_swap(std::string_view index, const Key& key, const Value& value,
                                        const Value& expected) const {
  auto request = insert_request(index, key, value);
  *request.mutable_expected() = wire::encode(expected);
  return call(*connection_, stop_, &Records::Insert, std::move(request));
}

Result<Answer> Client::remove(std::string_view index, const Key& key) const {
  return call(*connection_, stop_, &Records::Delete, request_for<v1::DeleteRequest>(index, key));
}

Result<Answer> Client::remove_if_equal(std::string_view index, const Key& key,
                                       const Value& expected) const {
  auto request = request_for<v1::DeleteRequest>(index, key);
  *request.mutable_expected() = wire::encode(expected);
  return call(*connection_, stop_, &Records::Delete, std::move(request));
}

Result<std::vector<Answer>> Client::batch(std::span<const Operation> operations,
                                          SnapshotId snapshot) const {
  v1::BatchRequest request;
  request.set_snapshot_id(std::to_underlying(snapshot));
  for (const Operation& operation : operations) {
    if (auto named = wire::check_index_name(operation.index); !named) {
      return std::unexpected(named.error());
    }
    *request.add_operations() = wire::encode(operation);
  }
  return call(*connection_, stop_, &Records::Batch, std::move(request));
}

Result<> Client::range(std::string_view index, const RangeQuery& query,
                       const ChunkHandler& handler) const {
  if (auto named = wire::check_index_name(index); !named) return named;
  v1::RangeSearchRequest request = wire::encode(query);
  request.set_index(std::string(index));
  return drain(*connection_, stop_, &Records::RangeSearch, request, [&](const auto& response) {
    const Result<RangeChunk> chunk = wire::decode(response, query);
    return chunk ? handler(*chunk) : std::unexpected(chunk.error());
  });
}

Result<std::uint64_t> Client::delete_range(std::string_view index, const KeyRange& range) const {
  auto request = request_for<v1::DeleteRangeRequest>(index);
  *request.mutable_range() = wire::encode(range);
  return call(*connection_, stop_, &Records::DeleteRange, request, Work::kGrowsWithData);
}

Result<SnapshotId> Client::open_snapshot(std::chrono::seconds idle) const {
  if (!std::in_range<std::uint32_t>(idle.count())) {
    return fail(ErrorCode::kInvalidArgument, "a snapshot's idle time is negative or too long");
  }
  v1::OpenSnapshotRequest request;
  request.set_idle_seconds(static_cast<std::uint32_t>(idle.count()));
  return call(*connection_, stop_, &Records::OpenSnapshot, request);
}

Result<> Client::close_snapshot(SnapshotId snapshot) const {
  v1::CloseSnapshotRequest request;
  request.set_snapshot_id(std::to_underlying(snapshot));
  return call(*connection_, stop_, &Records::CloseSnapshot, request);
}

Result<IndexInfo> Client::create_index(std::string_view index, const IndexOptions& options) const {
  if (auto named = wire::check_index_name(options.on.value_or("")); !named) {
    return std::unexpected(named.error());
  }
  auto request = request_for<v1::CreateIndexRequest>(index);
  *request.mutable_options() = wire::encode(options);
  return call(*connection_, stop_, &Admin::CreateIndex, request,
              options.on ? Work::kGrowsWithData : Work::kBounded);
}

Result<> Client::drop_index(std::string_view index) const {
  return call(*connection_, stop_, &Admin::DropIndex, request_for<v1::DropIndexRequest>(index),
              Work::kGrowsWithData);
}

Result<IndexInfo> Client::get_index(std::string_view index) const {
  return call(*connection_, stop_, &Admin::GetIndex, request_for<v1::GetIndexRequest>(index));
}

Result<std::vector<IndexInfo>> Client::list_indexes() const {
  return call(*connection_, stop_, &Admin::ListIndexes, v1::ListIndexesRequest());
}

Result<IndexStats> Client::stats(std::string_view index) const {
  return call(*connection_, stop_, &Records::GetStats, request_for<v1::GetStatsRequest>(index));
}

Result<IndexStats> Client::reset_stats(std::string_view index) const {
  return call(*connection_, stop_, &Admin::ResetStats, request_for<v1::ResetStatsRequest>(index));
}

Result<Structure> Client::describe_structure(std::string_view index,
                                             const StructureQuery& query) const {
  auto request = request_for<v1::DescribeStructureRequest>(index);
  request.set_max_levels(query.max_levels);
  request.set_max_width(query.max_width);
  request.set_max_keys(query.max_keys);
  return call(*connection_, stop_, &Admin::DescribeStructure, request);
}

Result<CompactReport> Client::compact(std::string_view index) const {
  return call(*connection_, stop_, &Admin::Compact, request_for<v1::CompactRequest>(index),
              Work::kGrowsWithData);
}

Result<CompactReport> Client::compact_all() const {
  v1::CompactRequest request;
  request.set_all(true);
  return call(*connection_, stop_, &Admin::Compact, request, Work::kGrowsWithData);
}

Result<CheckReport> Client::check(std::string_view index) const {
  return call(*connection_, stop_, &Admin::Check, request_for<v1::CheckRequest>(index),
              Work::kGrowsWithData);
}

Result<CheckReport> Client::check_all() const {
  v1::CheckRequest request;
  request.set_all(true);
  return call(*connection_, stop_, &Admin::Check, request, Work::kGrowsWithData);
}

Result<RepairReport> Client::repair(std::string_view index) const {
  return call(*connection_, stop_, &Admin::Repair, request_for<v1::RepairRequest>(index),
              Work::kGrowsWithData);
}

Result<RepairReport> Client::repair_all() const {
  v1::RepairRequest request;
  request.set_all(true);
  return call(*connection_, stop_, &Admin::Repair, request, Work::kGrowsWithData);
}

Result<BackupSummary> Client::backup(const BytesHandler& handler,
                                     const BackupOptions& options) const {
  v1::BackupRequest request;
  request.set_skip_damaged(options.skip_damaged);
  if (options.index) {
    if (auto named = wire::check_index_name(*options.index); !named)
      return std::unexpected(named.error());
    request.set_only_index(options.index->empty() ? "default" : *options.index);
  }
  std::optional<BackupSummary> summary;
  std::uint64_t size = 0;
  uLong crc = 0;
  const Result<> done =
      drain(*connection_, stop_, &Admin::Backup, request,
            [&](const v1::BackupResponse& response) -> Result<> {
              const std::string& data = response.data();
              size += data.size();
              crc = ::crc32_z(crc, reinterpret_cast<const Bytef*>(data.data()), data.size());
              if (!response.has_summary()) return handler(data);
              if (response.summary().only_index() != request.only_index()) {
                return fail(ErrorCode::kFailedPrecondition,
                            "the server is too old to back up one index (back up all of them)");
              }
              summary = wire::decode(response.summary());
              return handler(data);
            });
  if (!done) return std::unexpected(done.error());
  if (!summary || summary->size_bytes != size || summary->crc32 != crc) {
    return fail(ErrorCode::kDataLoss,
                "the backup lacks the size or checksum that the server stated (take it again)");
  }
  return *summary;
}

Result<ServerStatus> Client::ping() const {
  return call(*connection_, stop_, &Admin::Ping, v1::PingRequest());
}

bool Client::fails_over() const { return connection_->fails_over(); }

Result<ClusterStatus> Client::cluster_status() const {
  return call(*connection_, stop_, &Cluster::GetClusterStatus, {}, Work::kWaitsForNodes);
}

Result<ClusterCheck> Client::check_cluster() const {
  return call(*connection_, stop_, &Cluster::CheckCluster, {}, Work::kGrowsWithData);
}

Result<> Client::add_node(NodeId id, std::string_view peer_address) const {
  if (!std::ranges::all_of(peer_address, [](char c) { return c > ' ' && c <= '~'; })) {
    return fail(ErrorCode::kInvalidArgument, "a node's address is HOST:PORT, in ASCII");
  }
  v1::AddNodeRequest request;
  request.set_id(std::to_underlying(id));
  request.set_peer_address(std::string(peer_address));
  return call(*connection_, stop_, &Cluster::AddNode, request, Work::kWaitsForNodes);
}

Result<> Client::remove_node(NodeId id) const {
  v1::RemoveNodeRequest request;
  request.set_id(std::to_underlying(id));
  return call(*connection_, stop_, &Cluster::RemoveNode, request, Work::kWaitsForNodes);
}

Result<NodeId> Client::transfer_leadership(NodeId to) const {
  v1::TransferLeadershipRequest request;
  request.set_id(std::to_underlying(to));
  return call(*connection_, stop_, &Cluster::TransferLeadership, request, Work::kWaitsForNodes);
}

}  // namespace keyleaf::client
