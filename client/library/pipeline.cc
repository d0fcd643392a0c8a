// The stream is asynchronous, though the caller's thread drives it. A blocking write could wait
// for a server that is itself waiting for its answers to be read; here a read is always pending.
#include "keyleaf/client/pipeline.h"

#include <grpcpp/completion_queue.h>

#include <deque>
#include <utility>

#include "connection.h"
#include "keyleaf/limits.h"
#include "wire.h"

namespace keyleaf::client {
namespace {

using Clock = std::chrono::steady_clock;

// Lays a response's columns out as one answer for each operation. False if they do not add up.
bool unpack(const v1::PipelineResponse& response, bool outcomes_only,
            std::vector<AnswerView>& answers) {
  const auto& sizes = response.values().sizes();
  std::string_view data = response.values().data();
  auto size = sizes.begin();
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
    if (size == sizes.end() || *size > data.size()) return false;
    answer.value = data.substr(0, *size);
    data.remove_prefix(*size++);
  }
  return true;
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
        call_(*connection_, stop, Work::kGrowsWithData),
        handler_(std::move(handler)),
        window_(options.window),
        rpc_(connection_->records().PrepareAsyncPipeline(call_.context(), &queue_)) {
    request_.set_index(std::string(index));
    request_.set_outcomes_only(options.outcomes_only);
    request_.set_values_are_records(options.values_are_records);
    rpc_->StartCall(begin(writing_));
    rpc_->Read(&response_, begin(reading_));
  }

  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  ~Stream() {
    if (!result_) call_.context()->TryCancel();
    queue_.Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) {
    }
  }

  Result<> send(const PipelineBatch& batch) {
    if (auto fits = check_limits(batch); !fits) return fits;
    if (auto open = await_fewer_than(window_); !open) return open;
    pack(batch);
    in_flight_.push_back({batch.size(), Clock::now()});
    rpc_->Write(request_, begin(writing_));
    return {};
  }

  // Of batches in flight.
  Result<> await_fewer_than(std::size_t batches) {
    while (open_ && (writing_ || in_flight_.size() >= batches)) await_event();
    if (open_) return {};
    if (Result<> ended = finish(); !ended) return ended;
    return fail(ErrorCode::kFailedPrecondition, "the pipeline has ended (open another)");
  }

  Result<> finish() {
    if (result_) return *result_;
    while (writing_) await_event();
    if (open_) rpc_->WritesDone(begin(writing_));
    while (writing_ || reading_) await_event();
    grpc::Status status;
    rpc_->Finish(&status, begin(finishing_));
    while (finishing_) await_event();

    result_ = call_.result_of(status);
    if (garbled_ || (status.ok() && !in_flight_.empty())) {
      result_ = fail(ErrorCode::kInternal, "the server's answers do not match the batches sent");
    }
    return *result_;
  }

 private:
  struct SentBatch {
    std::size_t operations;
    Clock::time_point time;
  };

  // An operation's tag is the flag that says it is pending.
  static void* begin(bool& pending) {
    pending = true;
    return &pending;
  }

  void await_event() {
    void* tag = nullptr;
    bool ok = false;
    queue_.Next(&tag, &ok);
    *static_cast<bool*>(tag) = false;
    if (!ok) open_ = false;
    if (ok && tag == &reading_) deliver();
  }

  void deliver() {
    if (in_flight_.empty() || !unpack(response_, request_.outcomes_only(), answers_) ||
        answers_.size() != in_flight_.front().operations) {
      garbled_ = true;
      open_ = false;
      call_.context()->TryCancel();
      return;
    }
    const auto latency = Clock::now() - in_flight_.front().time;
    in_flight_.pop_front();
    handler_({answers_, latency});
    rpc_->Read(&response_, begin(reading_));
  }

  static void pack(const PipelineBatch::Column& column, v1::Column& message) {
    message.mutable_sizes()->Assign(column.sizes.begin(), column.sizes.end());
    message.set_data(column.data);
  }

  void pack(const PipelineBatch& batch) {
    request_.clear_actions();
    for (const Action action : batch.actions_) request_.add_actions(wire::encode(action));
    request_.mutable_integer_keys()->Assign(batch.integer_keys_.begin(), batch.integer_keys_.end());
    if (batch.byte_keys_.sizes.empty()) {
      request_.clear_byte_keys();
    } else {
      pack(batch.byte_keys_, *request_.mutable_byte_keys());
    }
    pack(batch.values_, *request_.mutable_values());
  }

  std::shared_ptr<const Connection> connection_;
  grpc::CompletionQueue queue_;
  Call call_;
  ReplyHandler handler_;
  std::size_t window_;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::PipelineRequest, v1::PipelineResponse>> rpc_;

  v1::PipelineRequest request_;
  v1::PipelineResponse response_;
  std::vector<AnswerView> answers_;
  std::deque<SentBatch> in_flight_;
  bool writing_ = false;
  bool reading_ = false;
  bool finishing_ = false;
  bool open_ = true;
  bool garbled_ = false;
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
