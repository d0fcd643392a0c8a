// Client::watch: one stream after another. Each is asynchronous, though the caller's thread drives
// it, because only a read with a time limit can notice a node that has frozen.
#include <grpcpp/completion_queue.h>

#include <algorithm>
#include <utility>

#include "attempts.h"
#include "keyleaf/limits.h"
#include "pause.h"
#include "watch_position.h"
#include "wire.h"

namespace keyleaf::client {
namespace {

constexpr std::chrono::milliseconds kLongestSilence =
    std::chrono::seconds(limits::kWatchProgressSeconds) + kPatienceWithANode;

class WatchStream {
 public:
  WatchStream(Call& rpc, const v1::WatchRequest& request, std::chrono::milliseconds first_wait)
      : rpc_(rpc),
        reader_(rpc.endpoint().stub<Records>().PrepareAsyncWatch(rpc.context(), request, &queue_)),
        wait_(first_wait) {
    reader_->StartCall(this);
    open_ = await_step();
  }

  WatchStream(const WatchStream&) = delete;
  WatchStream& operator=(const WatchStream&) = delete;

  ~WatchStream() {
    if (!finished_) {
      rpc_.context()->TryCancel();
      finish();
    }
    queue_.Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) {
    }
  }

  // It lasts until the next call. Null at the end of the stream.
  const WatchResponse* next() {
    if (!open_) return nullptr;
    reader_->Read(&sent_, this);
    open_ = await_step();
    wait_ = kLongestSilence;
    if (!open_) return nullptr;
    if (response_.read(sent_)) return &response_;
    break_off({grpc::INTERNAL, "the server's events cannot be read"});
    return nullptr;
  }

  grpc::Status finish() {
    grpc::Status status;
    reader_->Finish(&status, this);
    await_step();
    finished_ = true;
    if (fault_) return *fault_;
    return status.ok() ? grpc::Status(grpc::UNAVAILABLE, "it ended the watch") : status;
  }

 private:
  void break_off(const grpc::Status& fault) {
    if (!fault_) fault_ = fault;
    rpc_.context()->TryCancel();
  }

  bool await_step() {
    void* tag = nullptr;
    bool ok = false;
    while (queue_.AsyncNext(&tag, &ok, Time::clock::now() + wait_) ==
           grpc::CompletionQueue::TIMEOUT) {
      break_off({grpc::UNAVAILABLE, "it does not answer"});
    }
    return ok;
  }

  Call& rpc_;
  grpc::CompletionQueue queue_;
  std::unique_ptr<grpc::ClientAsyncReader<v1::WatchResponse>> reader_;
  std::chrono::milliseconds wait_;
  bool open_ = false;
  bool finished_ = false;
  std::optional<grpc::Status> fault_;  // Why this side ended the stream.
  v1::WatchResponse sent_;
  WatchResponse response_;
};

class Watcher {
 public:
  Watcher(const Connection& connection, const std::stop_token& stop, std::string_view index,
          const WatchQuery& query, const WatchHandler& handler, const WatchOptions& options)
      : connection_(connection),
        stop_(stop),
        index_(index),
        handler_(handler),
        options_(options),
        position_(query) {}

  Result<> run() {
    // Until a server has answered, a watch fails as any other call does.
    Attempts attempts(connection_, stop_, Work::kEndless);
    while (true) {
      Call& rpc = attempts.begin();
      const grpc::Status status = follow(rpc);
      if (ended_) return *ended_;
      if (!has_begun_) {
        if (!attempts.should_retry(status)) return attempts.result();
      } else if (Result<> again = prepare_to_resume(rpc, status); !again) {
        return again;
      }
    }
  }

 private:
  grpc::Status follow(Call& rpc) {
    v1::WatchRequest request = position_.resume();
    request.set_index(index_);
    request.set_by_column(true);
    WatchStream stream(rpc, request, first_wait());
    while (const WatchResponse* response = stream.next()) {
      if (!std::exchange(has_begun_, true)) connection_.note_answer();
      lost_since_.reset();
      if (const auto reset = position_.take_reset(*response)) {
        hand_over({.events = {&*reset, 1}, .revision = reset->revision, .initial = true});
      }
      if (!ended_) hand_over(position_.advance(*response));
      if (ended_) return {};
    }
    return stream.finish();
  }

  std::chrono::milliseconds first_wait() const {
    if (has_begun_) return kLongestSilence;
    const std::chrono::milliseconds timeout =
        connection_.options().timeout.value_or(kDefaultTimeout);
    return connection_.fails_over() ? std::min(timeout, kLongestSilence) : timeout;
  }

  void hand_over(const WatchUpdate& update) {
    const Result<WatchStep> step = handler_(update);
    if (!step) ended_ = std::unexpected(step.error());
    if (step == WatchStep::kStop) ended_.emplace();
  }

  Result<> prepare_to_resume(const Call& rpc, const grpc::Status& status) {
    Result<> failure = rpc.result_of(status);
    const bool is_busy = failure.error().code == ErrorCode::kResourceExhausted;
    if (stop_.stop_requested() || !(is_busy || is_outage(failure.error()))) return failure;
    // A later index of the same name is not the one that was watched.
    if (position_.saw_drop()) return fail(ErrorCode::kNotFound, "the watched index was dropped");
    const auto now = std::chrono::steady_clock::now();
    if (!lost_since_) {
      lost_since_ = now;
      if (options_.on_disconnect) options_.on_disconnect(failure.error());
    }
    const auto lost_for = std::chrono::floor<std::chrono::milliseconds>(now - *lost_since_);
    if (options_.give_up_after && lost_for >= *options_.give_up_after) return failure;
    connection_.move_on_from(rpc.endpoint());
    pause_for(kPauseBeforeRetry, stop_);
    return {};
  }

  const Connection& connection_;
  const std::stop_token& stop_;
  std::string index_;
  const WatchHandler& handler_;
  const WatchOptions& options_;
  WatchPosition position_;
  bool has_begun_ = false;
  std::optional<std::chrono::steady_clock::time_point> lost_since_;
  std::optional<Result<>> ended_;  // By the handler.
};

}  // namespace

Result<> Client::watch(std::string_view index, const WatchQuery& query, const WatchHandler& handler,
                       const WatchOptions& options) const {
  if (auto named = wire::check_index_name(index); !named) return named;
  return Watcher(*connection_, stop_, index, query, handler, options).run();
}

}  // namespace keyleaf::client
