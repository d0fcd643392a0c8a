// The client's calls on one range of keys, and on snapshots.
#include <utility>

#include "drain.h"
#include "unary.h"

namespace keyleaf::client {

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

Result<std::uint64_t> Client::delete_range(std::string_view index, const KeyRange& range,
                                           Revision* revision) const {
  auto request = request_for<v1::DeleteRangeRequest>(index);
  *request.mutable_range() = wire::encode(range);
  return call(*connection_, stop_, &Records::DeleteRange, request, Work::kGrowsWithData, revision);
}

Result<SnapshotId> Client::open_snapshot(std::chrono::seconds idle, Revision* revision) const {
  if (!std::in_range<std::uint32_t>(idle.count())) {
    return fail(ErrorCode::kInvalidArgument, "a snapshot's idle time is negative or too long");
  }
  v1::OpenSnapshotRequest request;
  request.set_idle_seconds(static_cast<std::uint32_t>(idle.count()));
  return call(*connection_, stop_, &Records::OpenSnapshot, request, {}, revision);
}

Result<> Client::close_snapshot(SnapshotId snapshot) const {
  v1::CloseSnapshotRequest request;
  request.set_snapshot_id(std::to_underlying(snapshot));
  return call(*connection_, stop_, &Records::CloseSnapshot, request);
}

}  // namespace keyleaf::client
