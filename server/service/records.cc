// Writing single records, batches, and the snapshots that they can be read from.
#include <algorithm>
#include <charconv>
#include <chrono>
#include <string_view>
#include <utility>
#include <vector>

#include "keyleaf/limits.h"
#include "server/service/convert.h"
#include "server/service/handlers.h"
#include "server/service/reading.h"
#include "server/service/reply_room.h"

namespace keyleaf::server {
namespace {

// Waits even if the call is cancelled, since the engine holds on to the batch and the answers.
Task<> commit(Context context, const Batch& batch, Answers& answers, Terms terms) {
  return until_told(context.call, [context, &batch, &answers, terms](auto tell) {
    context.backend.database.submit(batch, answers, tell, nullptr, terms);
  });
}

Task<> read(Context context, SnapshotId id, const Batch& batch, Answers& answers) {
  return run_read(
      context, Lane::kLookup, batch, id,
      [&backend = context.backend, id, &batch, &answers](ReadLock& /*lock*/) -> Result<> {
        if (id == kPresent) return backend.database.apply(batch, answers);
        const Result<Snapshot> snapshot = backend.snapshots.use(id);
        if (!snapshot) return failure_of(snapshot);
        return snapshot->read(batch, answers);
      });
}

template <typename Request>
Task<Answers> execute(Context context, const Request& request, SnapshotId snapshot = kPresent) {
  context.backend.pacer.note_short_call(context.call.arrival());
  Batch batch;
  if (auto added = append(request, batch); !added) co_return failure_of(added);
  const auto room = co_await reserve_reply(context, possible_answer_bytes(batch));
  if (!room) co_return failure_of(room);
  if constexpr (std::is_same_v<Request, v1::BatchRequest>) {
    if (!batch.has_writes() && snapshot == kPresent &&
        is_clock_behind(context.backend.database, batch)) {
      const Result<> advanced = co_await context.advance_clock(request.stale());
      if (!advanced) co_return failure_of(advanced);
    }
  }

  Answers answers;
  Task<> work = batch.has_writes()
                    ? commit(context, batch, answers, context.terms(request.request_id()))
                    : read(context, snapshot, batch, answers);
  const Result<> done = co_await std::move(work);
  if (!done) co_return failure_of(done);
  context.backend.record_latency(batch, context.call.arrival());
  co_return std::move(answers);
}

}  // namespace

Task<v1::InsertResponse> insert(Context context, const v1::InsertRequest& request) {
  const Result<Answers> answers = co_await execute(context, request);
  if (!answers) co_return failure_of(answers);
  const Answer answer = (*answers)[0];
  v1::InsertResponse response;
  response.set_outcome(encode(answer.outcome));
  if (answer.value) encode(*answer.value, *response.mutable_current());
  if (!answer.unique_index.empty()) response.mutable_unique_index()->assign(answer.unique_index);
  response.set_revision(encode(answers->revision()));
  co_return std::move(response);
}

Task<v1::DeleteResponse> remove(Context context, const v1::DeleteRequest& request) {
  const Result<Answers> answers = co_await execute(context, request);
  if (!answers) co_return failure_of(answers);
  const Answer answer = (*answers)[0];
  v1::DeleteResponse response;
  response.set_outcome(encode(answer.outcome));
  if (answer.value) encode(*answer.value, *response.mutable_value());
  response.set_deleted(answer.deleted);
  response.set_revision(encode(answers->revision()));
  co_return std::move(response);
}

Task<v1::IncrementResponse> increment(Context context, const v1::IncrementRequest& request) {
  const Result<Answers> answers = co_await execute(context, request);
  if (!answers) co_return failure_of(answers);
  const Answer answer = (*answers)[0];
  v1::IncrementResponse response;
  response.set_outcome(encode(answer.outcome));
  const std::string_view text = answer.value.value_or(Value{}).bytes;
  std::int64_t sum = 0;
  std::from_chars(text.begin(), text.end(), sum);
  response.set_value(sum);
  response.set_revision(encode(answers->revision()));
  co_return std::move(response);
}

Task<v1::SetLifetimeResponse> set_lifetime(Context context, const v1::SetLifetimeRequest& request) {
  const Result<Answers> answers = co_await execute(context, request);
  if (!answers) co_return failure_of(answers);
  v1::SetLifetimeResponse response;
  response.set_outcome(encode((*answers)[0].outcome));
  response.set_revision(encode(answers->revision()));
  co_return std::move(response);
}

Task<v1::BatchResponse> run_batch(Context context, const v1::BatchRequest& request) {
  const SnapshotId snapshot{request.snapshot_id()};
  const Result<Answers> answers = co_await execute(context, request, snapshot);
  if (!answers) co_return failure_of(answers);
  v1::BatchResponse response;
  for (std::size_t i = 0; i < answers->size(); ++i) encode((*answers)[i], *response.add_answers());
  response.set_revision(encode(answers->revision()));
  co_return std::move(response);
}

Task<v1::OpenSnapshotResponse> open_snapshot(Context context,
                                             const v1::OpenSnapshotRequest& request) {
  const std::uint32_t asked = request.idle_seconds();
  if (asked > limits::kMaxSnapshotIdleSeconds) {
    co_return invalid("idle_seconds is {}, over the limit of {}", asked,
                      limits::kMaxSnapshotIdleSeconds);
  }
  const std::chrono::seconds max_idle(asked > 0 ? asked : limits::kDefaultSnapshotIdleSeconds);
  v1::OpenSnapshotResponse response;
  const Result<SnapshotId> id = co_await context.run(Lane::kSnapshot, [&]() -> Result<SnapshotId> {
    const Result<Snapshot> snapshot = context.backend.database.snapshot();
    if (!snapshot) return failure_of(snapshot);
    response.set_revision(encode(snapshot->revision()));
    return context.backend.snapshots.add(*snapshot, max_idle);
  });
  if (!id) co_return failure_of(id);
  response.set_snapshot_id(std::to_underlying(*id));
  co_return std::move(response);
}

Task<v1::CloseSnapshotResponse> close_snapshot(Context context,
                                               const v1::CloseSnapshotRequest& request) {
  return context.run(Lane::kScan, [context, &request]() -> Result<v1::CloseSnapshotResponse> {
    context.backend.snapshots.remove(SnapshotId{request.snapshot_id()});
    return {};
  });
}

}  // namespace keyleaf::server
