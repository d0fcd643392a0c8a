// Reading and removing ranges.
#include <google/protobuf/arena.h>

#include <cstdint>
#include <utility>

#include "keyleaf/limits.h"
#include "server/service/convert.h"
#include "server/service/handlers.h"

namespace keyleaf::server {
namespace {

// The most that tags, lengths and an integer key add to an entry.
constexpr std::size_t kEntryOverhead = 32;
static_assert(limits::kRangeChunkBytes + limits::kMaxValueBytes + 4 * limits::kMaxKeyBytes <
              limits::kMaxMessageBytes);

Result<Scan> open_scan(Backend& backend, const v1::RangeSearchRequest& request) {
  const Result<KeyRange> range = decode(request.range());
  if (!range) return failure_of(range);
  const auto index = backend.index(index_name(request.index()), SnapshotId{request.snapshot_id()});
  if (!index) return failure_of(index);
  return index->scan({.range = *range,
                      .reverse = request.reverse(),
                      .limit = request.limit(),
                      .keys_only = request.keys_only() || request.count_only(),
                      .any_order = request.any_order(),
                      .resume_token = request.resume_token()});
}

// Stages the next response, and returns whether more follow.
Result<bool> stage_chunk(Scan& scan, bool keys_only, Call& call) {
  google::protobuf::Arena arena;
  auto& response = *google::protobuf::Arena::CreateMessage<v1::RangeSearchResponse>(&arena);
  std::size_t bytes = 0;
  const Scan::Visitor add_entry = [&](Key key, Value value) {
    v1::Entry& entry = *response.add_entries();
    encode(key, *entry.mutable_key());
    if (!keys_only) encode(value, *entry.mutable_value());
    bytes += kEntryOverhead + key.bytes().size() + value.bytes.size();
    return bytes < limits::kRangeChunkBytes;
  };

  Result<bool> more = true;
  while (more && *more && bytes < limits::kRangeChunkBytes) more = scan.next(add_entry);
  if (!more) return more;
  response.set_count(static_cast<std::uint64_t>(response.entries_size()));
  response.set_resume_token(scan.resume_token());
  call.stage(response);
  return more;
}

// Goes back in line after each step, which lets other scans in and a cancellation through.
Task<> count_entries(Context context, Scan& scan) {
  std::uint64_t count = 0;
  const Scan::Visitor tally = [&count](Key, Value) {
    ++count;
    return true;
  };
  Result<bool> more = true;
  while (*more) {
    more = co_await context.run(Lane::kScan, [&] { return scan.next(tally); });
    if (!more) co_return failure_of(more);
  }
  v1::RangeSearchResponse response;
  response.set_count(count);
  response.set_resume_token(scan.resume_token());
  context.call.stage(response);
  co_return {};
}

}  // namespace

Task<> range_search(Context context, const v1::RangeSearchRequest& request) {
  Result<Scan> scan =
      co_await context.run(Lane::kScan, [&] { return open_scan(context.backend, request); });
  if (!scan) co_return failure_of(scan);
  const auto next_chunk = [&] { return stage_chunk(*scan, request.keys_only(), context.call); };
  Task<> work = request.count_only() ? count_entries(context, *scan) : context.stream(next_chunk);
  const Result<> done = co_await std::move(work);
  context.backend.workers.dispose(std::move(*scan));
  if (done) context.backend.record_latency(index_name(request.index()), context.call.arrival());
  co_return done;
}

Task<v1::DeleteRangeResponse> delete_range(Context context, const v1::DeleteRangeRequest& request) {
  if (!request.has_range()) {
    co_return invalid("range is not set; to empty the index, send a range with no field set");
  }
  const Result<KeyRange> range = decode(request.range());
  if (!range) co_return failure_of(range);
  const std::string_view name = index_name(request.index());
  const Result<std::uint64_t> deleted = co_await context.run(
      Lane::kLog, [&] { return context.backend.database.delete_range(name, *range); });
  if (!deleted) co_return failure_of(deleted);
  context.backend.record_latency(name, context.call.arrival());
  v1::DeleteRangeResponse response;
  response.set_deleted(*deleted);
  co_return std::move(response);
}

}  // namespace keyleaf::server
