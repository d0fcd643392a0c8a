// BulkLoad: while a worker adds one request's records, gRPC reads the next. Nothing further is
// read, so a client that is faster than the disk waits in flow control.
#include <chrono>
#include <cstdint>
#include <optional>
#include <utility>

#include "server/service/columns.h"
#include "server/service/convert.h"
#include "server/service/handlers.h"

namespace keyleaf::server {
namespace {

class Load {
 public:
  explicit Load(Context context) : context_(context), call_(context.call) {}

  Task<> run() {
    const Result<> status = co_await take_requests();
    // First, so that a client that hears of a failure can begin again at once.
    co_await context_.backend.workers.release(Lane::kLoad, call_, load_);
    co_await call_.finish(status);  // Ends the wait for a request that may never come.
    co_await *next_request_;
    co_return status;
  }

 private:
  Task<> take_requests() {
    while (true) {
      const Result<> arrived = co_await wait_for_request();
      if (!arrived) co_return arrived;
      if (auto parsed = call_.parse(request_); !parsed) co_return parsed;
      if (!request_.commit()) next_request_ = &call_.receive();
      const Result<> added = co_await context_.run(Lane::kLoad, [this] { return add_records(); });
      if (!added) co_return added;
      if (request_.commit()) break;
    }
    co_return co_await context_.run(Lane::kLoad, [this] { return commit(); });
  }

  // The engine has few places for loads, so a silent client may not keep one.
  Task<> wait_for_request() {
    if (!next_request_->is_set()) {
      end_sleep_on_arrival();
      const auto patience = context_.backend.load_patience;
      const bool slept_through = co_await call_.sleep(patience);
      if (slept_through && !next_request_->is_set()) {
        next_request_ = &arrival_seen_;
        co_return fail(ErrorCode::kAborted,
                       "the load sent nothing for {} seconds; nothing was loaded",
                       std::chrono::duration<double>(patience).count());
      }
    }
    const bool received = co_await *next_request_;
    if (received) co_return {};
    co_return fail(ErrorCode::kAborted,
                   "the stream ended before a request set commit; nothing was loaded");
  }

  Detached end_sleep_on_arrival() {
    arrival_seen_.reset();
    co_await *next_request_;
    call_.wake();
    arrival_seen_.set();  // Last, because it may end the load.
  }

  Result<> add_records() {
    if (auto unpacked = unpack(request_, records_); !unpacked) return unpacked;
    if (!load_) {
      const double fill = request_.has_fill_factor() ? request_.fill_factor() : kDefaultFillFactor;
      auto begun = context_.backend.database.bulk_load(index_name(request_.index()), fill);
      if (!begun) return failure_of(begun);
      load_ = std::move(*begun);
    }
    return records_.size() == 0 ? Result<>() : load_->add(records_);
  }

  Result<> commit() {
    Revision revision{};
    const Result<std::uint64_t> records = load_->commit(&revision);
    if (!records) return failure_of(records);
    v1::BulkLoadResponse response;
    response.set_records(*records);
    response.set_revision(encode(revision));
    call_.stage(response);
    return {};
  }

  Context context_;
  Call& call_;
  // What must be awaited before the call may end.
  Event* next_request_ = &call_.receive();
  Event arrival_seen_;
  v1::BulkLoadRequest request_;
  Batch records_;
  std::optional<BulkLoad> load_;
};

}  // namespace

Task<> bulk_load(Context context) {
  Load load(context);
  co_return co_await load.run();
}

}  // namespace keyleaf::server
