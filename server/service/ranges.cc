// Reading and removing ranges.
#include <google/protobuf/arena.h>

#include <cstdint>
#include <optional>
#include <utility>

#include "keyleaf/limits.h"
#include "server/service/columns.h"
#include "server/service/convert.h"
#include "server/service/handlers.h"
#include "server/service/reading.h"
#include "server/service/reply_room.h"

namespace keyleaf::server {
namespace {

// The most that tags, lengths and an integer key add to an entry.
constexpr std::size_t kEntryOverhead = 32;
// The same by column: an integer key and a size, or two sizes.
constexpr std::size_t kRowOverhead = 12;
static_assert(limits::kRangeChunkBytes + limits::kMaxValueBytes + 4 * limits::kMaxKeyBytes <
              limits::kMaxMessageBytes);
static_assert(limits::kRangeBatchBytes + limits::kMaxValueBytes + 64 * limits::kKiB <
              limits::kMaxMessageBytes);

Result<Scan> open_scan(Backend& backend, const v1::RangeSearchRequest& request) {
  const Result<KeyRange> range = decode(request.range());
  if (!range) return failure_of(range);
  const auto index = backend.index(index_name(request.index()), SnapshotId{request.snapshot_id()});
  if (!index) return failure_of(index);
  if (request.skip_damaged() && request.count_only()) {
    return invalid("skip_damaged and count_only cannot both hold");
  }
  if (request.with_digest() &&
      (request.count_only() || request.skip_damaged() || !request.resume_token().empty())) {
    return invalid("with_digest refuses count_only, resume_token and skip_damaged");
  }
  return index->scan({.range = *range,
                      .reverse = request.reverse(),
                      .limit = request.limit(),
                      .keys_only = request.keys_only() || request.count_only(),
                      .any_order = request.any_order(),
                      .resume_token = request.resume_token(),
                      .skip_damaged = request.skip_damaged()});
}

// One response of a range, in the form that the request asks for.
class Chunk {
 public:
  // It adds its records to the digest, if the request asks for one.
  Chunk(const v1::RangeSearchRequest& request, ReadDigest& digest)
      : request_(request), digest_(digest) {}

  bool has_room() const { return bytes_ < limits::kRangeChunkBytes; }

  Scan::Visitor filler(const Scan& scan) {
    return [this, &base_key = scan.base_key()](Key key, Value value) {
      add(key, value, base_key);
      return has_room();
    };
  }

  void add_losses(const Scan& scan) { encode(scan.losses(), *response_.mutable_losses()); }

  void stage(const Scan& scan, Call& call) {
    response_.set_resume_token(scan.resume_token());
    response_.set_revision(encode(scan.revision()));
    if (request_.with_digest()) response_.set_digest(encode(digest_));
    call.stage(response_);
  }

 private:
  void add(const Key& key, const Value& value, const std::optional<Key>& base_key) {
    if (request_.by_column()) {
      pack_row(key, value, request_.keys_only(), response_);
      response_.set_values_are_records(value.is_record && !request_.keys_only());
      if (base_key) pack_key(*base_key, *response_.mutable_base_keys());
    } else {
      v1::Entry& entry = *response_.add_entries();
      encode(key, *entry.mutable_key());
      if (!request_.keys_only()) encode(value, *entry.mutable_value());
      if (base_key) encode(*base_key, *entry.mutable_base_key());
    }
    if (request_.with_digest()) digest_.add(key, value, base_key);
    response_.set_count(response_.count() + 1);
    bytes_ += kEntryOverhead + key.bytes().size() + value.bytes.size();
    if (base_key) bytes_ += kEntryOverhead + base_key->bytes().size();
  }

  const v1::RangeSearchRequest& request_;
  ReadDigest& digest_;
  google::protobuf::Arena arena_;
  v1::RangeSearchResponse& response_ =
      *google::protobuf::Arena::CreateMessage<v1::RangeSearchResponse>(&arena_);
  std::size_t bytes_ = 0;
};

// Stages the next response, and returns whether more follow.
Result<bool> stage_chunk(Scan& scan, ReadLock& lock, const v1::RangeSearchRequest& request,
                         ReadDigest& digest, Call& call) {
  Chunk chunk(request, digest);
  Result<bool> more =
      visit_until(scan, lock, chunk.filler(scan), [&] { return !chunk.has_room(); });
  if (request.skip_damaged() && !more.value_or(true)) chunk.add_losses(scan);
  if (more) chunk.stage(scan, call);
  return more;
}

// Most short ranges find their pages cached and no writer in the way, and need no worker. Returns
// whether the one response is staged.
Result<bool> stage_at_once(Context context, const v1::RangeSearchRequest& request) {
  if (request.count_only() || SnapshotId{request.snapshot_id()} != kPresent) return false;
  Result<Scan> scan = open_scan(context.backend, request);
  if (!scan) return failure_of(scan);
  ReadDigest digest;
  Chunk chunk(request, digest);
  Result<bool> whole = scan->try_all(chunk.filler(*scan));
  if (whole.value_or(false)) chunk.stage(*scan, context.call);
  return whole;
}

// Takes one step of a count, and stages the total after the last. Returns whether more follow.
Result<bool> count_some(Scan& scan, std::uint64_t& count, Call& call) {
  const Result<bool> more = scan.next([&count](Key, Value) {
    ++count;
    return true;
  });
  if (!more || *more) return more;
  v1::RangeSearchResponse response;
  response.set_count(count);
  response.set_revision(encode(scan.revision()));
  response.set_resume_token(scan.resume_token());
  call.stage(response);
  return false;
}

// Goes back in line after each step, which lets other scans in and a cancellation through.
template <typename Step>
Task<> until_done(Context context, Step step) {
  while (true) {
    const Result<bool> more = co_await context.run(Lane::kScan, step);
    if (!more) co_return failure_of(more);
    if (!*more) co_return {};
  }
}

// The response to a batch of ranges, each of which takes the index's lock for itself.
class RangeBatch {
 public:
  RangeBatch(Context context, const v1::RangeBatchRequest& request)
      : context_(context), request_(request) {}

  // Reads ranges until a writer is in the way, and returns whether one was. If not, the response is
  // staged.
  Result<bool> read_some(ReadLock& lock) {
    const Result<Index> index = index_ ? *index_
                                       : context_.backend.index(index_name(request_.index()),
                                                                SnapshotId{request_.snapshot_id()});
    if (!index) return failure_of(index);
    while (response_.counts_size() < request_.queries_size() && !is_full()) {
      if (!lock.try_lock()) {
        index_ = *index;
        return true;
      }
      const Result<> added = add(*index, request_.queries(response_.counts_size()), lock);
      if (!added) return failure_of(added);
    }
    context_.call.stage(response_);
    return false;
  }

 private:
  bool is_full() const { return bytes_ >= limits::kRangeBatchBytes; }

  Result<> add(const Index& index, const v1::RangeQuery& query, ReadLock& lock) {
    const Result<KeyRange> range = decode(query.range());
    if (!range) return failure_of(range);
    Result<Scan> scan = index.scan({.range = *range,
                                    .reverse = query.reverse(),
                                    .limit = query.limit(),
                                    .keys_only = request_.keys_only(),
                                    .resume_token = query.resume_token()});
    if (!scan) return failure_of(scan);
    std::uint32_t rows = 0;
    const auto add_row = [this, &rows, &base_key = scan->base_key()](Key key, Value value) {
      pack_row(key, value, request_.keys_only(), response_);
      if (base_key) {
        pack_key(*base_key, *response_.mutable_base_keys());
        bytes_ += kRowOverhead + base_key->bytes().size();
      }
      ++rows;
      bytes_ += kRowOverhead + key.bytes().size() + value.bytes.size();
      return !is_full();
    };
    const Result<bool> more = visit_until(*scan, lock, add_row, [this] { return is_full(); });
    if (!more) return failure_of(more);
    if (response_.counts().empty()) response_.set_revision(encode(scan->revision()));
    response_.add_counts(rows);
    if (*more) response_.set_resume_token(scan->resume_token());
    return {};
  }

  Context context_;
  const v1::RangeBatchRequest& request_;
  std::optional<Index> index_;  // Kept while it waits, so never a snapshot's.
  v1::RangeBatchResponse response_;
  std::size_t bytes_ = 0;
};

// The steps that follow a range's first.
template <typename Step>
Task<> read_the_rest(Context context, const v1::RangeSearchRequest& request, Step step) {
  if (request.count_only()) co_return co_await until_done(context, step);
  const bool sent = co_await context.call.send();
  if (!sent) co_return cancelled();
  co_return co_await context.stream(step);
}

Task<> read_on_workers(Context context, const v1::RangeSearchRequest& request) {
  std::optional<Scan> scan;
  std::uint64_t count = 0;
  ReadDigest digest;
  const auto step = [&](ReadLock& lock) -> Result<bool> {
    if (!scan) {
      Result<Scan> opened = open_scan(context.backend, request);
      if (!opened) return failure_of(opened);
      scan.emplace(std::move(*opened));
    }
    Result<bool> more = request.count_only()
                            ? count_some(*scan, count, context.call)
                            : stage_chunk(*scan, lock, request, digest, context.call);
    if (!more || !*more) scan.reset();
    return more;
  };
  const std::string_view name = index_name(request.index());
  const Result<bool> more =
      co_await run_read(context, Lane::kScan, name, SnapshotId{request.snapshot_id()}, step);
  if (!more) co_return failure_of(more);
  if (!*more) co_return {};

  ReadLock none;  // The scan has a snapshot by now.
  const Result<> done = co_await read_the_rest(context, request, [&] { return step(none); });
  if (scan) context.backend.workers.dispose(std::move(*scan));
  co_return done;
}

}  // namespace

Task<> range_search(Context context, const v1::RangeSearchRequest& request) {
  const Result<bool> staged = stage_at_once(context, request);
  if (!staged) co_return failure_of(staged);
  if (!*staged) {
    const Result<> done = co_await read_on_workers(context, request);
    if (!done) co_return done;
  }
  context.backend.record_latency(index_name(request.index()), context.call.arrival());
  co_return {};
}

Task<> range_batch(Context context, const v1::RangeBatchRequest& request) {
  if (std::cmp_greater(request.queries_size(), limits::kMaxBatchRanges)) {
    co_return invalid("a batch of {} ranges is over the limit of {}", request.queries_size(),
                      limits::kMaxBatchRanges);
  }
  const auto room = co_await reserve_reply(context, limits::kMaxAnswerBytes);
  if (!room) co_return failure_of(room);
  const std::string_view name = index_name(request.index());
  RangeBatch batch(context, request);
  for (Result<bool> more = true; *more;) {
    more = co_await run_read(context, Lane::kScan, name, SnapshotId{request.snapshot_id()},
                             [&batch](ReadLock& lock) { return batch.read_some(lock); });
    if (!more) co_return failure_of(more);
  }
  context.backend.record_latency(name, context.call.arrival());
  co_return {};
}

Task<v1::DeleteRangeResponse> delete_range(Context context, const v1::DeleteRangeRequest& request) {
  if (!request.has_range()) {
    co_return invalid("range is not set; to empty the index, send a range with no field set");
  }
  const Result<KeyRange> range = decode(request.range());
  if (!range) co_return failure_of(range);
  const std::string_view name = index_name(request.index());
  Revision revision{};
  const Result<std::uint64_t> deleted = co_await context.run(Lane::kLog, [&] {
    return context.backend.database.delete_range(name, *range, context.terms(request.request_id()),
                                                 &revision);
  });
  if (!deleted) co_return failure_of(deleted);
  context.backend.record_latency(name, context.call.arrival());
  v1::DeleteRangeResponse response;
  response.set_deleted(*deleted);
  response.set_revision(encode(revision));
  co_return std::move(response);
}

}  // namespace keyleaf::server
