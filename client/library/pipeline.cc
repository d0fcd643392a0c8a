// The stream is asynchronous, though the caller's thread drives it. A blocking write could wait
// for a server that is itself waiting for its answers to be read; here a read is always pending.
//
// With several addresses, a batch is kept until it is answered, and a stream that breaks is opened
// again elsewhere. Writes have ids, so they get their first answers. Searches have none and are run
// again, which is why no write is sent behind an unanswered one.
#include "keyleaf/client/pipeline.h"

#include <grpcpp/completion_queue.h>

#include <algorithm>
#include <deque>
#include <optional>
#include <utility>

#include "attempts.h"
#include "keyleaf/limits.h"
#include "rows.h"
#include "wire.h"

namespace keyleaf::client {
namespace {

using Clock = std::chrono::steady_clock;

// Lays a response's columns out as one answer for each operation. False if they do not add up.
bool unpack(const v1::PipelineResponse& response, bool outcomes_only,
            std::vector<AnswerView>& answers) {
  ColumnReader values(response.values());
  auto omitted = response.omitted().begin();
  answers.clear();
  for (const int outcome : response.outcomes()) {
    const std::size_t position = answers.size();
    AnswerView& answer = answers.emplace_back(wire::decode(static_cast<v1::Outcome>(outcome)));
    if (outcomes_only || !carries_value(answer.outcome)) continue;
    if (omitted != response.omitted().end() && *omitted == position) {
      ++omitted;
      continue;
    }
    const std::optional<std::string_view> value = values.next();
    if (!value) return false;
    answer.value = *value;
  }
  return true;
}

std::unexpected<Error> garbled_answers() {
  return fail(ErrorCode::kInternal, "the server's answers do not match the batches sent");
}

Result<> check_limits(const PipelineBatch& batch) {
  if (batch.size() <= limits::kMaxBatchOperations &&
      batch.bytes() <= limits::kMaxPipelineBatchBytes) {
    return {};
  }
  return fail(ErrorCode::kInvalidArgument,
              "a pipelined batch holds at most " + std::to_string(limits::kMaxBatchOperations) +
                  " operations and " + std::to_string(limits::kMaxPipelineBatchBytes) +
                  " bytes (split it)");
}

}  // namespace

class Pipeline::Stream {
 public:
  Stream(std::shared_ptr<const Connection> connection, const std::stop_token& stop,
         std::string_view index, ReplyHandler handler, const PipelineOptions& options)
      : connection_(std::move(connection)),
        attempts_(*connection_, stop, Work::kGrowsWithData),
        handler_(std::move(handler)),
        window_(options.window),
        requests_(connection_->fails_over() ? window_ : 1) {
    for (v1::PipelineRequest& request : requests_) {
      request.set_index(std::string(index));
      request.set_outcomes_only(options.outcomes_only);
      request.set_values_are_records(options.values_are_records);
      request.set_stale(connection_->options().stale_reads);
    }
    open();
  }

  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  ~Stream() {
    if (!result_) call_->context()->TryCancel();
    queue_.Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) {
    }
  }

  Result<> send(const PipelineBatch& batch) {
    if (auto fits = check_limits(batch); !fits) return fits;
    if (auto valid = wire::check_lifetime(batch.lifetime_); !valid) return valid;
    const bool named = connection_->fails_over() &&
                       std::ranges::any_of(batch.actions_,
                                           [](Action action) { return action != Action::kSearch; });
    const bool follows_searches = named && !in_flight_.empty() && !in_flight_.back().is_named;
    if (auto room = await_fewer_than(follows_searches ? 1 : window_); !room) return room;
    v1::PipelineRequest& request = request_at(in_flight_.size());
    pack(batch, request);
    request.clear_request_id();
    if (named) ids_.take(*request.mutable_request_id());
    in_flight_.push_back({batch.size(), Clock::now(), named, batch.lifetime_});
    write_next();
    return {};
  }

  // Of batches in flight.
  Result<> await_fewer_than(std::size_t batches) {
    while (!result_ && (!open_ || writing_ || in_flight_.size() >= batches)) advance();
    if (!result_) return {};
    if (!*result_) return *result_;
    return fail(ErrorCode::kFailedPrecondition, "the pipeline has ended (open another)");
  }

  Result<> finish() {
    closing_ = true;
    if (!result_) write_next();
    while (!result_) advance();
    return *result_;
  }

 private:
  struct SentBatch {
    std::size_t operations;
    Clock::time_point time;
    bool is_named;
    Lifetime lifetime;
  };

  // An operation's tag is the flag that says it is pending.
  static void* begin(bool& pending) {
    pending = true;
    return &pending;
  }

  // That of the batch at this position in in_flight_.
  v1::PipelineRequest& request_at(std::size_t position) {
    return requests_[(answered_ + position) % requests_.size()];
  }

  void open() {
    rpc_.reset();
    call_ = &attempts_.begin();
    rpc_ = call_->endpoint().stub<Records>().PrepareAsyncPipeline(call_->context(), &queue_);
    written_ = answered_;
    open_ = true;
    closed_ = false;
    rpc_->StartCall(begin(writing_));
    rpc_->Read(&response_, begin(reading_));
  }

  void write_next() {
    if (!open_ || writing_) return;
    if (const std::size_t next = written_ - answered_; next < in_flight_.size()) {
      ++written_;
      rpc_->Write(request_at(next), begin(writing_));
    } else if (closing_ && in_flight_.empty() && !std::exchange(closed_, true)) {
      // No sooner: gRPC 1.51 resets a stream that is closed while its unread requests exceed the
      // server's window, which shrinks under load.
      rpc_->WritesDone(begin(writing_));
    }
  }

  void advance() {
    if (!open_ && !writing_ && !reading_) return conclude();
    await_event();
    write_next();
  }

  void await_event() {
    void* tag = nullptr;
    bool ok = false;
    const auto patience = [this] {
      return connection_->fails_over() ? Time::clock::now() + kPatienceWithANode / 2 : Time::max();
    };
    while (queue_.AsyncNext(&tag, &ok, patience()) == grpc::CompletionQueue::TIMEOUT) {
      if (!node_answers()) call_->context()->TryCancel();
    }
    *static_cast<bool*>(tag) = false;
    if (!ok) open_ = false;
    if (ok && tag == &reading_) deliver();
  }

  // Tells a node that has frozen, or been cut off, from one that is busy.
  bool node_answers() const {
    Call probe(*connection_, {}, Time::clock::now() + kPatienceWithANode / 2, &call_->endpoint());
    v1::PingResponse pong;
    const grpc::Status status = probe.endpoint().stub<Admin>().Ping(probe.context(), {}, &pong);
    return status.error_code() != grpc::DEADLINE_EXCEEDED &&
           status.error_code() != grpc::UNAVAILABLE;
  }

  // The stream is over: this opens another, or gives the pipeline its result.
  void conclude() {
    grpc::Status status;
    rpc_->Finish(&status, begin(finishing_));
    while (finishing_) await_event();
    if (fault_) {
      result_ = std::unexpected(*fault_);
    } else if (status.ok() && !in_flight_.empty()) {
      result_ = garbled_answers();
    } else if (!attempts_.should_retry(status)) {
      result_ = attempts_.result();
    } else if (closing_ && in_flight_.empty()) {
      result_.emplace();
    } else {
      open();
    }
  }

  void break_off(Error fault) {
    fault_ = std::move(fault);
    open_ = false;
    call_->context()->TryCancel();
  }

  void deliver() {
    if (written_ == answered_ || !unpack(response_, requests_[0].outcomes_only(), answers_) ||
        answers_.size() != in_flight_.front().operations ||
        !unpack_base_keys(response_.base_keys(),
                          static_cast<std::uint64_t>(response_.values().sizes_size()),
                          base_keys_)) {
      return break_off(garbled_answers().error());
    }
    const Revision revision{response_.revision()};
    const auto lost_its_lifetime = [&](const AnswerView& answer) {
      return wire::was_ignored(in_flight_.front().lifetime, answer.outcome, revision);
    };
    if (revision == Revision::kNone && std::ranges::any_of(answers_, lost_its_lifetime)) {
      return break_off(wire::lifetime_ignored().error());
    }
    const auto latency = Clock::now() - in_flight_.front().time;
    if (in_flight_.front().is_named) ids_.retire(request_at(0).request_id());
    in_flight_.pop_front();
    ++answered_;
    handler_({answers_, latency, revision, base_keys_});
    rpc_->Read(&response_, begin(reading_));
  }

  static void pack(const PipelineBatch::Column& column, v1::Column& message) {
    message.mutable_sizes()->Assign(column.sizes.begin(), column.sizes.end());
    message.set_data(column.data);
  }

  static void pack(const PipelineBatch& batch, v1::PipelineRequest& request) {
    request.clear_actions();
    for (const Action action : batch.actions_) request.add_actions(wire::encode(action));
    request.mutable_integer_keys()->Assign(batch.integer_keys_.begin(), batch.integer_keys_.end());
    if (batch.byte_keys_.sizes.empty()) {
      request.clear_byte_keys();
    } else {
      pack(batch.byte_keys_, *request.mutable_byte_keys());
    }
    pack(batch.values_, *request.mutable_values());
    request.clear_lifetime();
    wire::put_lifetime(batch.lifetime_, request);
  }

  std::shared_ptr<const Connection> connection_;
  grpc::CompletionQueue queue_;
  Attempts attempts_;
  Call* call_ = nullptr;
  ReplyHandler handler_;
  std::size_t window_;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::PipelineRequest, v1::PipelineResponse>> rpc_;

  RequestIds ids_;
  std::vector<v1::PipelineRequest> requests_;  // A ring.
  v1::PipelineResponse response_;
  std::vector<AnswerView> answers_;
  std::vector<KeyView> base_keys_;
  std::deque<SentBatch> in_flight_;
  // Counts of batches.
  std::size_t answered_ = 0;
  std::size_t written_ = 0;
  bool writing_ = false;
  bool reading_ = false;
  bool finishing_ = false;
  bool open_ = true;
  bool closing_ = false;        // No more batches will come.
  bool closed_ = false;         // This stream has been told so.
  std::optional<Error> fault_;  // Found in an answer.
  std::optional<Result<>> result_;
};

Pipeline::Pipeline(std::unique_ptr<Stream> stream) : stream_(std::move(stream)) {}
Pipeline::Pipeline(Pipeline&& other) noexcept = default;
Pipeline& Pipeline::operator=(Pipeline&& other) noexcept = default;
Pipeline::~Pipeline() = default;

Result<> Pipeline::send(const PipelineBatch& batch) { return stream_->send(batch); }
Result<> Pipeline::flush() { return stream_->await_fewer_than(1); }
Result<> Pipeline::finish() { return stream_->finish(); }

Result<Pipeline> Client::pipeline(std::string_view index, ReplyHandler handler,
                                  const PipelineOptions& options) const {
  if (auto named = wire::check_index_name(index); !named) return std::unexpected(named.error());
  if (options.window == 0 || options.window > limits::kMaxPipelineWindow) {
    return fail(ErrorCode::kInvalidArgument,
                "a pipeline's window is from 1 to " + std::to_string(limits::kMaxPipelineWindow));
  }
  return Pipeline(
      std::make_unique<Pipeline::Stream>(connection_, stop_, index, std::move(handler), options));
}

}  // namespace keyleaf::client
