#include "server/service/reply_room.h"

#include <google/protobuf/message_lite.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "keyleaf/limits.h"

namespace keyleaf::server {
namespace {

constexpr std::chrono::milliseconds kFirstPause{1};
constexpr std::chrono::milliseconds kLongestPause{32};
constexpr std::chrono::seconds kReplyWait{limits::kMaxReplyWaitSeconds};

constexpr std::size_t kCounterBytes = 20;

Failure no_room(const Budget& replies) {
  return fail(ErrorCode::kResourceExhausted,
              "the server is at its limit of {} bytes of replies that are unfinished or unread; "
              "try again when some have been read",
              replies.limit());
}

}  // namespace

std::size_t possible_answer_bytes(const Batch& batch) {
  if (batch.outcomes_only()) return 0;
  std::size_t bytes = 0;
  for (std::size_t i = 0; i < batch.size() && bytes < limits::kMaxAnswerBytes; ++i) {
    const Action action = batch[i].action;
    if (action == Action::kInsert || action == Action::kSetLifetime) continue;
    bytes += action == Action::kIncrement ? kCounterBytes : limits::kMaxValueBytes;
  }
  return std::min(bytes, limits::kMaxAnswerBytes);
}

Task<Budget::Share> reserve_reply(Context context, std::size_t bytes) {
  Budget& replies = context.backend.replies;
  std::chrono::milliseconds waited{0};
  for (auto pause = kFirstPause;; pause = std::min(2 * pause, kLongestPause)) {
    if (auto share = replies.try_take(bytes)) co_return std::move(*share);
    if (waited >= kReplyWait) co_return no_room(replies);
    co_await context.call.sleep(pause);
    if (context.call.cancellation().stop_requested()) co_return cancelled();
    waited += pause;
  }
}

Result<> stage_if_room(Context context, const Call::Message& response) {
  const std::size_t bytes = response.ByteSizeLong();
  const auto room = context.backend.replies.try_take(bytes > limits::kSmallReplyBytes ? bytes : 0);
  if (!room) return no_room(context.backend.replies);
  context.call.stage(response);
  return {};
}

}  // namespace keyleaf::server
