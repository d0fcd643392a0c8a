// Watch. Between responses it holds a place in the history and nothing else: no event and no
// thread. The next is made only once the client has taken the last, so a slow one gets larger
// responses.
#include <google/protobuf/arena.h>

#include "server/service/columns.h"
#include "server/service/convert.h"
#include "server/service/handlers.h"
#include "server/service/reading.h"

namespace keyleaf::server {
namespace {

// A response ends once it passes this, or has taken so many steps through the history. Larger
// ones fall out of the processor's cache when there are many watchers.
constexpr std::size_t kWatchResponseBytes = 24 * limits::kKiB;
constexpr std::size_t kMaxSteps = 16;
constexpr std::size_t kEventOverhead = 32;
// For a node to show that it is still part of its cluster.
constexpr std::chrono::seconds kPatienceWithCluster{3};

// One response.
class EventChunk {
 public:
  explicit EventChunk(bool by_column) : packs_(by_column) {}

  // Each returns whether more may be ready. The first returns nothing if it would have to wait.
  std::optional<Result<bool>> fill_at_once(Watch& watch) {
    std::optional<Result<bool>> more = true;
    while (more && more->value_or(false) && has_room()) {
      more = watch.try_next(visitor_);
      if (!more && !is_empty()) return true;
    }
    return more;
  }
  Result<bool> fill(Watch& watch, ReadLock& lock) {
    const bool is_initial = watch.is_initial();
    response_.set_initial(is_initial);
    Result<bool> more = true;
    while (more.value_or(false) && has_room() && watch.is_initial() == is_initial) {
      more = watch.next(visitor_);
      lock.unlock();
    }
    return more;
  }

  bool is_empty() const { return bytes_ == 0; }

  // Watchers that do not read must leave room for everyone else's replies.
  Result<> stage(Context context, const Watch& watch) {
    const Budget& replies = context.backend.replies;
    if (bytes_ > limits::kSmallReplyBytes && replies.used() > replies.limit() / 4 * 3) {
      return fail(ErrorCode::kResourceExhausted,
                  "the server holds too many unread replies; resume the watch in a moment");
    }
    response_.set_revision(encode(watch.revision()));
    context.call.stage(response_);
    return {};
  }

 private:
  bool has_room() { return bytes_ < kWatchResponseBytes && steps_++ < kMaxSteps; }

  void add(const WatchEvent& event) {
    static_assert(std::to_underlying(EventKind::kInsert) == v1::EVENT_KIND_INSERT &&
                  std::to_underlying(EventKind::kDrop) == v1::EVENT_KIND_DROP);
    bytes_ += kEventOverhead + event.key.bytes().size() +
              event.value.value_or(Value{}).bytes.size() +
              event.previous.value_or(Value{}).bytes.size();
    packs_ = packs_ && event.kind <= EventKind::kExpire && !event.previous && !event.base_key;
    if (packs_) return pack(event);
    v1::Event& out = *response_.add_events();
    out.set_revision(encode(event.revision));
    out.set_kind(static_cast<v1::EventKind>(event.kind));
    if (event.kind == EventKind::kDeleteRange) encode(event.range, *out.mutable_range());
    if (event.kind > EventKind::kExpire) return;
    encode(event.key, *out.mutable_key());
    if (event.value) encode(*event.value, *out.mutable_value());
    if (event.previous) encode(*event.previous, *out.mutable_previous());
    if (!event.base_key) return;
    encode(*event.base_key, *out.mutable_base_key());
    bytes_ += kEventOverhead + event.base_key->bytes().size();
  }

  void pack(const WatchEvent& event) {
    const Value value = event.value.value_or(Value{});
    response_.add_revisions(encode(event.revision));
    response_.add_kinds(static_cast<v1::EventKind>(event.kind));
    pack_row(event.key, value, false, response_);
    if (value.is_record) response_.set_values_are_records(true);
  }

  bool packs_;  // Until an event has come that columns cannot hold.
  google::protobuf::Arena arena_;
  v1::WatchResponse& response_ =
      *google::protobuf::Arena::CreateMessage<v1::WatchResponse>(&arena_);
  const Watch::Visitor visitor_ = [this](const WatchEvent& event) { add(event); };
  std::size_t bytes_ = 0;
  std::size_t steps_ = 0;
};

class WatchStream {
 public:
  WatchStream(Context context, const v1::WatchRequest& request, Watch& watch)
      : context_(context), call_(context.call), request_(request), watch_(watch) {}

  Task<> run() {
    const auto interrupt = [this] { watch_.interrupt(); };
    const std::stop_callback on_stop(context_.backend.stopping.get_token(), interrupt);
    const std::stop_callback on_cancel(call_.cancellation(), interrupt);
    keep_time();
    const Result<> status = co_await send_events();
    is_closing_ = true;
    call_.wake();
    co_await timer_ended_;
    co_return status;
  }

 private:
  Detached keep_time() {
    while (!should_end()) {
      co_await call_.sleep(std::chrono::seconds(limits::kWatchProgressSeconds));
      owes_mark_ = true;
      doubts_node_ = context_.backend.node != nullptr;
      watch_.interrupt();
    }
    timer_ended_.set();  // Last, because it may end the stream.
  }

  bool should_end() const {
    return is_closing_ || call_.cancellation().stop_requested() ||
           context_.backend.stopping.stop_requested();
  }

  Task<> send_events() {
    while (!should_end()) {
      // A node that is cut off has nothing to tell, and must not let that pass for quiet.
      if (std::exchange(doubts_node_, false)) {
        const Result<> current =
            co_await context_.synchronise(Deadline::clock::now() + kPatienceWithCluster);
        if (!current) co_return current;
      }
      // Its token may have expired, or been taken away.
      if (auto allowed = call_.screen_again(request_); !allowed) co_return allowed;
      const Result<bool> is_staged = co_await stage_next();
      if (!is_staged) co_return failure_of(is_staged);
      if (*is_staged) {
        const bool sent = co_await call_.send();
        if (!sent) co_return cancelled();
      }
      // It is told at once if there is more, after the thread's other calls have had a turn.
      Event& woken = woken_.reset();
      watch_.notify([this] { call_.post(woken_); });
      if (owes_mark_ || should_end()) watch_.interrupt();
      co_await woken;
    }
    co_return context_.backend.stopping.stop_requested() ? server_is_stopping() : cancelled();
  }

  Task<bool> stage_next() {
    const auto chunk = std::make_unique<EventChunk>(request_.by_column());
    const bool was_initial = watch_.is_initial();
    std::optional<Result<bool>> more = chunk->fill_at_once(watch_);
    if (!more) {
      const auto fill = [&](ReadLock& lock) { return chunk->fill(watch_, lock); };
      Task<bool> filling = std::exchange(needs_lock_, false) && was_initial
                               ? run_read(context_, Lane::kScan, index_, kPresent, fill)
                               : context_.run(Lane::kScan, [&] {
                                   ReadLock none;
                                   return fill(none);
                                 });
      more = co_await std::move(filling);
    }
    // The events before a failure go first. The failure stands, and is met again.
    if (!*more && chunk->is_empty()) co_return failure_of(*more);
    if (chunk->is_empty() && !owes_mark_ && !was_initial) co_return false;
    if (auto staged = chunk->stage(context_, watch_); !staged) co_return failure_of(staged);
    owes_mark_ = was_initial && !watch_.is_initial();
    co_return true;
  }

  Context context_;
  Call& call_;
  const v1::WatchRequest& request_;
  std::string_view index_ = index_name(request_.index());
  Watch& watch_;
  bool needs_lock_ = true;  // Only a scan's first step does.
  bool owes_mark_ = true;
  bool doubts_node_ = false;
  bool is_closing_ = false;
  Event woken_;
  Event timer_ended_;
};

}  // namespace

Task<> watch(Context context, const v1::WatchRequest& request) {
  const Result<KeyRange> range = decode(request.range());
  if (!range) co_return failure_of(range);
  WatchOptions options{.range = *range, .initial = request.initial()};
  if (request.has_after()) options.after = Revision{request.after()};
  const std::string_view name = index_name(request.index());
  Result<Watch> opened = context.backend.database.watch(name, options);
  if (!opened) co_return failure_of(opened);

  WatchStream stream(context, request, *opened);
  const Result<> status = co_await stream.run();
  if (opened->is_initial()) context.backend.workers.dispose(std::move(*opened));
  co_return status;
}

}  // namespace keyleaf::server
