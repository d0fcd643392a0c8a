// Pipeline: two coroutines on one thread, with a window of batches between them.
//
//   take_requests:  receive -> unpack -> start -+
//                                               |  window_, oldest first
//   send_answers:      send <- pack <- answered +
//
// 1. Batches take effect in order. The commit queue keeps it. Batches of searches go around the
//    queue, in a line of their own, once the queue has answered; and a write waits for them.
// 2. Nothing after a failure takes effect. The sequence sees to it within the engine, and no batch
//    starts behind one that is known to have failed.
// 3. A slot lives until the engine has answered it, whatever becomes of the call.
#include <algorithm>
#include <chrono>
#include <deque>
#include <memory>
#include <utility>

#include "keyleaf/limits.h"
#include "server/service/columns.h"
#include "server/service/handlers.h"
#include "server/service/reading.h"
#include "server/service/reply_room.h"

namespace keyleaf::server {
namespace {

constexpr std::chrono::milliseconds kCongestionPause{1};

// One batch, from its arrival until its response has left.
struct Slot {
  Batch batch;
  Answers answers;
  Result<> result;  // The engine's to write until `answered` is set.
  Event answered;
  bool on_worker = false;
  Terms terms;
  bool stale_will_do = false;
  Budget::Share room;  // For the batch and the most that its answers could take.
  std::chrono::steady_clock::time_point arrival;
};

// Whether a batch's buffers are worth keeping for the next. No budget counts those that are kept.
bool is_small(const Slot& slot) {
  constexpr std::size_t kOperationBytes = 128;  // In the request, batch, answers and response.
  const std::size_t bytes = slot.batch.bytes() + slot.answers.values().size();
  return bytes + slot.batch.size() * kOperationBytes <= limits::kPipelineSpareBytes;
}

class Pipeline {
 public:
  explicit Pipeline(Context context) : backend_(context.backend), call_(context.call) {}

  Task<> run() {
    take_requests();
    const Result<> status = co_await send_answers();
    closing_ = true;
    progressed_.set();
    co_await call_.finish(status);  // Ends the wait for a request that may never come.
    co_await requests_ended_;
    for (const auto& slot : window_) co_await slot->answered;
    co_return status;
  }

 private:
  Detached take_requests() {
    while (true) {
      while (!abandoned() && window_is_full()) co_await progressed_.reset();
      if (abandoned()) break;
      const bool received = co_await call_.receive();
      if (!received) break;

      // In a crowd, make do with one batch at a time and leave room for those who have none.
      while (!abandoned() && !window_.empty() && is_crowded()) co_await progressed_.reset();
      if (abandoned()) break;
      auto room = co_await reserve_reply({backend_, call_},
                                         call_.request_bytes() + limits::kMaxAnswerBytes);
      std::unique_ptr<Slot> slot = unpack_request(std::move(room));
      while (!abandoned() && waits_for_worker(*slot)) co_await progressed_.reset();
      while (!abandoned() && should_yield(*slot)) co_await call_.sleep(kCongestionPause);
      slot->on_worker = skips_the_queue(*slot);
      if (slot->result && slot->on_worker) slot->result = co_await make_current(*slot);
      if (abandoned() || has_failed()) break;
      start(std::move(slot));
    }
    no_more_requests_ = true;
    started_.set();
    requests_ended_.set();  // Last, because it may end the pipeline.
  }

  Task<> make_current(const Slot& slot) {
    const Context context{backend_, call_};
    if (context.is_behind(slot.stale_will_do)) {
      const Result<> current = co_await context.synchronise();
      if (!current) co_return current;
    }
    if (!is_clock_behind(backend_.database, slot.batch)) co_return {};
    co_return co_await context.advance_clock(slot.stale_will_do);
  }

  Task<> send_answers() {
    while (true) {
      while (window_.empty() && !no_more_requests_) co_await started_.reset();
      if (window_.empty()) co_return {};

      Slot& slot = *window_.front();
      co_await slot.answered;
      if (!slot.result) co_return slot.result;
      for (const auto& section : slot.batch.sections()) {
        backend_.record_latency(section.index, slot.arrival);
      }
      pack(slot.answers, response_);
      call_.stage(response_);
      if (!is_small(slot)) v1::PipelineResponse().Swap(&response_);
      Event& sending = call_.send();
      retire_oldest();
      const bool sent = co_await sending;
      if (!sent) co_return cancelled();
    }
  }

  // A bad request gets a slot too, so that it fails in its turn.
  std::unique_ptr<Slot> unpack_request(Result<Budget::Share> room) {
    std::unique_ptr<Slot> slot = spare_ ? std::move(spare_) : std::make_unique<Slot>();
    const std::size_t request_bytes = call_.request_bytes();
    slot->arrival = std::chrono::steady_clock::now();
    slot->answered.reset();
    slot->result = room ? call_.parse(request_) : failure_of(room);
    if (slot->result) slot->result = unpack(request_, slot->batch);
    if (slot->result) {
      slot->terms = Context{backend_, call_}.terms(request_.request_id());
      slot->stale_will_do = request_.stale();
      *room = {};  // It was for the worst case.
      slot->room = backend_.replies.take(request_bytes + possible_answer_bytes(slot->batch));
    }
    if (request_bytes > limits::kPipelineSpareBytes) v1::PipelineRequest().Swap(&request_);
    return slot;
  }

  void start(std::unique_ptr<Slot> next) {
    Slot& slot = *next;
    charged_ += slot.room.amount();
    window_.push_back(std::move(next));

    const auto answer = [this, &slot](Result<> result) {
      slot.result = std::move(result);
      call_.post(slot.answered);
    };
    Database& database = backend_.database;
    if (!slot.result) {
      slot.answered.set();
    } else if (slot.on_worker) {
      searches_(locker_for(database, slot.batch, kPresent),
                [&database, &slot, answer](ReadLock& /*lock*/) {
                  answer(database.apply(slot.batch, slot.answers));
                });
    } else {
      database.submit(slot.batch, slot.answers, answer, sequence_, slot.terms);
    }
    started_.set();
  }

  void retire_oldest() {
    Slot& slot = *window_.front();
    charged_ -= slot.room.amount();
    slot.room = {};
    if (is_small(slot)) spare_ = std::move(window_.front());
    window_.pop_front();
    progressed_.set();
  }

  bool abandoned() const { return closing_ || call_.cancellation().stop_requested(); }
  bool window_is_full() const {
    return window_.size() >= limits::kPipelineWindowBatches ||
           charged_ >= limits::kPipelineWindowBytes;
  }
  bool is_crowded() const { return backend_.replies.used() > backend_.replies.limit() / 2; }
  // The newest batch speaks for all: it succeeds only after those before it are answered.
  bool all_answered() const { return window_.empty() || window_.back()->answered.is_set(); }
  bool has_failed() const {
    return std::ranges::any_of(
        window_, [](const auto& slot) { return slot->answered.is_set() && !slot->result; });
  }
  bool worker_is_busy() const { return !all_answered() && window_.back()->on_worker; }
  bool skips_the_queue(const Slot& slot) const {
    return !slot.batch.has_writes() && (all_answered() || worker_is_busy());
  }
  bool waits_for_worker(const Slot& slot) const {
    return worker_is_busy() && slot.batch.has_writes();
  }
  // A stream can wait, so it leaves the rest of a filling queue to the calls that cannot.
  bool should_yield(const Slot& slot) const {
    return !skips_the_queue(slot) && backend_.database.congested();
  }

  Backend& backend_;
  Call& call_;
  std::shared_ptr<Sequence> sequence_ = make_sequence();
  Workers::Line searches_ = backend_.workers.line(Lane::kLookup);
  std::deque<std::unique_ptr<Slot>> window_;
  std::unique_ptr<Slot> spare_;
  std::size_t charged_ = 0;
  v1::PipelineRequest request_;
  v1::PipelineResponse response_;

  bool no_more_requests_ = false;
  bool closing_ = false;
  Event started_;     // Wakes send_answers().
  Event progressed_;  // Wakes take_requests().
  Event requests_ended_;
};

}  // namespace

Task<> pipeline(Context context) {
  Pipeline stream(context);
  co_return co_await stream.run();
}

}  // namespace keyleaf::server
