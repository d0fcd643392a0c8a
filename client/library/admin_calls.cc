// The client's calls on whole indexes, and on the server.
#include <zlib.h>

#include "drain.h"
#include "unary.h"

namespace keyleaf::client {

Result<IndexInfo> Client::create_index(std::string_view index, const IndexOptions& options,
                                       Revision* revision) const {
  if (auto named = wire::check_index_name(options.on.value_or("")); !named) {
    return std::unexpected(named.error());
  }
  auto request = request_for<v1::CreateIndexRequest>(index);
  *request.mutable_options() = wire::encode(options);
  auto info = call(*connection_, stop_, &Admin::CreateIndex, request,
                   options.on ? Work::kGrowsWithData : Work::kBounded, revision);
  if (info && options.unique && !info->options.unique) {
    return fail(ErrorCode::kFailedPrecondition,
                "the server is too old for unique indexes, so the one that it has just made is not "
                "(drop it, and upgrade the server)");
  }
  return info;
}

Result<> Client::drop_index(std::string_view index, Revision* revision) const {
  return call(*connection_, stop_, &Admin::DropIndex, request_for<v1::DropIndexRequest>(index),
              Work::kGrowsWithData, revision);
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

Result<ServerInfo> Client::server_info() const {
  v1::ListIndexesRequest request;
  request.set_stale(true);
  request.set_with_server(true);
  v1::ListIndexesResponse response;
  const Result<> done =
      exchange(*connection_, stop_, &Admin::ListIndexes, request, response, Work::kBounded);
  if (!done) return std::unexpected(done.error());
  return wire::server_info_of(response);
}

}  // namespace keyleaf::client
