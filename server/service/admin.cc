// Creating, describing, checking, repairing and copying indexes.
#include <sys/socket.h>
#include <unistd.h>
#include <zlib.h>

#include <charconv>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <string>
#include <utility>

#include "keyleaf/backup.h"
#include "server/printable.h"
#include "server/service/convert.h"
#include "server/service/handlers.h"
#include "server/service/reply_room.h"

namespace keyleaf::server {
namespace {

// Turns a backup's pieces into responses, the last of which sums them up.
class BackupStream {
 public:
  BackupStream(const Snapshot& snapshot, BackupOptions options)
      : options_(std::move(options)), backup_(snapshot, options_) {}

  // Stages the next response, and returns whether more follow.
  Result<bool> stage_piece(Call& call) {
    v1::BackupResponse response;
    std::string& piece = *response.mutable_data();
    Result<bool> more = backup_.next(piece);
    if (!more) return more;
    size_ += piece.size();
    crc_ = ::crc32_z(crc_, reinterpret_cast<const Bytef*>(piece.data()), piece.size());
    if (!*more) summarize(*response.mutable_summary());
    call.stage(response);
    return more;
  }

 private:
  void summarize(v1::BackupSummary& out) const {
    out.set_indexes(backup_.summary().indexes);
    out.set_records(backup_.summary().records);
    out.set_size_bytes(size_);
    out.set_crc32(static_cast<std::uint32_t>(crc_));
    out.set_only_index(options_.index.value_or(""));
    if (options_.skip_damaged) encode(backup_.losses(), *out.mutable_losses());
  }

  BackupOptions options_;
  Backup backup_;
  std::uint64_t size_ = 0;
  uLong crc_ = 0;
};

Result<Index> find_index(Context context, const std::string& field) {
  return context.backend.database.index(index_name(field));
}

const auto kProcessStart = std::chrono::steady_clock::now();

// gRPC closes sockets without telling, so only the kernel knows which are still connected.
std::uint64_t count_connections() {
  namespace fs = std::filesystem;
  std::uint64_t connections = 0;
  std::error_code error;
  for (fs::directory_iterator file("/proc/self/fd", error); file != fs::directory_iterator();
       file.increment(error)) {
    const std::string name = file->path().filename();
    int descriptor = -1;
    std::from_chars(name.data(), name.data() + name.size(), descriptor);
    sockaddr peer{};
    socklen_t size = sizeof peer;
    if (descriptor > STDERR_FILENO && ::getpeername(descriptor, &peer, &size) == 0) ++connections;
  }
  return connections;
}

const char* role_name_of(const cluster::Node* node) {
  if (node == nullptr) return "standalone";
  switch (node->view().role) {
    case cluster::NodeRole::kLeader: return "leader";
    case cluster::NodeRole::kFollower: return "follower";
    case cluster::NodeRole::kCandidate: return "candidate";
    case cluster::NodeRole::kLearner: return "learner";
    case cluster::NodeRole::kJoining: break;
  }
  return "joining";
}

v1::ServerInfo describe_server(const Backend& backend) {
  const StorageStats storage = backend.database.storage_stats();
  const auto uptime = std::chrono::steady_clock::now() - kProcessStart;
  v1::ServerInfo info;
  info.set_version(KEYLEAF_VERSION);
  info.set_uptime_seconds(static_cast<std::uint64_t>(uptime / std::chrono::seconds(1)));
  info.set_disk_bytes(storage.disk_bytes);
  info.set_cache_used_bytes(storage.cache_used_bytes);
  info.set_cache_capacity_bytes(storage.cache_capacity_bytes);
  info.set_connections(count_connections());
  info.set_role(role_name_of(backend.node));
  info.set_revision(encode(storage.revision));
  return info;
}

}  // namespace

Task<v1::CreateIndexResponse> create_index(Context context, const v1::CreateIndexRequest& request) {
  if (request.index().empty()) co_return invalid("index is not set; name the index to create");
  const Result<IndexOptions> options = decode(request.options());
  if (!options) co_return failure_of(options);
  Revision revision{};
  const Result<IndexInfo> info = co_await context.run(Lane::kLog, [&] {
    return context.backend.database.create_index(request.index(), *options,
                                                 context.terms(request.request_id()), &revision);
  });
  if (!info) co_return failure_of(info);
  v1::CreateIndexResponse response;
  encode(*info, *response.mutable_info());
  response.set_revision(encode(revision));
  co_return std::move(response);
}

Task<v1::DropIndexResponse> drop_index(Context context, const v1::DropIndexRequest& request) {
  if (request.index().empty()) co_return invalid("index is not set; name the index to drop");
  Revision revision{};
  const Result<> dropped = co_await context.run(Lane::kLog, [&] {
    return context.backend.database.drop_index(request.index(), context.terms(request.request_id()),
                                               &revision);
  });
  if (!dropped) co_return failure_of(dropped);
  v1::DropIndexResponse response;
  response.set_revision(encode(revision));
  co_return std::move(response);
}

Task<v1::GetIndexResponse> get_index(Context context, const v1::GetIndexRequest& request) {
  const Result<Index> index = find_index(context, request.index());
  if (!index) co_return failure_of(index);
  v1::GetIndexResponse response;
  encode(index->info(), *response.mutable_info());
  co_return std::move(response);
}

Task<> list_indexes(Context context, const v1::ListIndexesRequest& request) {
  v1::ListIndexesResponse response;
  if (request.with_server()) {
    Result<v1::ServerInfo> server = co_await context.run(
        Lane::kScan, [&]() -> Result<v1::ServerInfo> { return describe_server(context.backend); });
    if (!server) co_return failure_of(server);
    *response.mutable_server() = std::move(*server);
  }
  for (const IndexInfo& info : context.backend.database.list_indexes()) {
    encode(info, *response.add_indexes());
  }
  co_return stage_if_room(context, response);
}

Task<v1::GetStatsResponse> get_stats(Context context, const v1::GetStatsRequest& request) {
  const Result<Index> index = find_index(context, request.index());
  if (!index) co_return failure_of(index);
  v1::GetStatsResponse response;
  encode(index->stats(), *response.mutable_stats());
  co_return std::move(response);
}

Task<v1::ResetStatsResponse> reset_stats(Context context, const v1::ResetStatsRequest& request) {
  const Result<Index> index = find_index(context, request.index());
  if (!index) co_return failure_of(index);
  v1::ResetStatsResponse response;
  encode(index->reset_stats(), *response.mutable_stats());
  co_return std::move(response);
}

Task<v1::CheckResponse> check(Context context, const v1::CheckRequest& request) {
  const auto name = one_or_all(request.index(), request.all());
  if (!name) co_return failure_of(name);
  const Result<CheckReport> report = co_await context.run(Lane::kCheck, [&] {
    return context.backend.database.check(*name, context.call.cancellation());
  });
  if (!report) co_return failure_of(report);

  v1::CheckResponse response;
  response.set_indexes(report->indexes);
  response.set_pages(report->pages);
  response.set_records(report->records);
  for (const std::string& problem : report->problems) response.add_problems(printable(problem));
  for (const std::string& warning : report->warnings) response.add_warnings(printable(warning));
  co_return std::move(response);
}

Task<v1::RepairResponse> repair(Context context, const v1::RepairRequest& request) {
  const auto name = one_or_all(request.index(), request.all());
  if (!name) co_return failure_of(name);
  const Result<RepairReport> report = co_await context.run(Lane::kCompact, [&] {
    return context.backend.database.repair(*name, context.call.cancellation());
  });
  if (!report) co_return failure_of(report);

  v1::RepairResponse response;
  response.set_mended_blocks(report->mended_blocks);
  response.set_rebuilt_indexes(report->rebuilt_indexes);
  encode(report->losses, *response.mutable_losses());
  co_return std::move(response);
}

Task<> backup(Context context, const v1::BackupRequest& request) {
  BackupOptions options{.skip_damaged = request.skip_damaged()};
  if (!request.only_index().empty()) options.index = request.only_index();
  Result<BackupStream> stream =
      co_await context.run(Lane::kSnapshot, [&]() -> Result<BackupStream> {
        const Result<Snapshot> snapshot = context.backend.database.snapshot();
        if (!snapshot) return failure_of(snapshot);
        return BackupStream(*snapshot, options);
      });
  if (!stream) co_return failure_of(stream);
  const Result<> done = co_await context.stream([&] { return stream->stage_piece(context.call); });
  context.backend.workers.dispose(std::move(*stream));
  co_return done;
}

}  // namespace keyleaf::server
