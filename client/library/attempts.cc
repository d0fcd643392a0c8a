#include "attempts.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "keyleaf/limits.h"

namespace keyleaf::client {
namespace {

constexpr std::chrono::milliseconds kPauseAfterARound{50};
constexpr std::size_t kMostDoublings = 3;

std::optional<Time> deadline_under(const CallPolicy& policy, const Connection& connection) {
  std::optional<Time> deadline = connection.deadline_for(policy.work);
  if (policy.timeout) {
    deadline = std::min<Time>(deadline.value_or(Time::max()), Time::clock::now() + *policy.timeout);
  }
  if (deadline) *deadline += policy.wait;
  return deadline;
}

}  // namespace

Attempts::Attempts(const Connection& connection, std::stop_token stop, const CallPolicy& policy)
    : connection_(connection),
      stop_(std::move(stop)),
      policy_(policy),
      deadline_(deadline_under(policy, connection)) {}

// Each round allows twice the time, in case it is the work that is slow and not the node.
Call& Attempts::begin() {
  began_ = Time::clock::now();
  std::optional<Time> deadline = deadline_;
  if (policy_.work == Work::kEndless) deadline.reset();
  if (connection_.fails_over() && policy_.work == Work::kBounded) {
    const std::size_t doublings = std::min(tries_ / connection_.size(), kMostDoublings);
    deadline = std::min(*deadline, began_ + policy_.wait + kPatienceWithANode * (1U << doublings));
  }
  ++tries_;
  return call_.emplace(connection_, stop_, deadline);
}

bool Attempts::should_retry(const grpc::Status& status) {
  result_ = call_->result_of(status);
  if (!connection_.fails_over()) return false;
  const grpc::StatusCode code = status.error_code();
  if (code != grpc::UNAVAILABLE && code != grpc::DEADLINE_EXCEEDED && code != grpc::CANCELLED) {
    connection_.note_answer();
    return false;
  }
  if (stop_.stop_requested()) return false;
  connection_.move_on_from(call_->endpoint());
  if (code == grpc::UNAVAILABLE && !is_unreachable(status)) heard_ = result_.error();
  if (!is_worth_another_try(status)) {
    if (heard_) result_ = std::unexpected(*heard_);
    return false;
  }
  if (tries_ % connection_.size() == 0) std::this_thread::sleep_for(kPauseAfterARound);
  return true;
}

bool Attempts::is_worth_another_try(const grpc::Status& status) {
  if (!is_unreachable(status)) connection_.note_answer();
  const Time now = Time::clock::now();
  if (deadline_ && now + kPauseAfterARound >= *deadline_) return false;
  // A node that took the call may have been working on it, and a stream may have lain unused.
  const bool was_at_work = !is_unreachable(status) && now - began_ > kPatienceWithANode / 2;
  if (was_at_work || tries_ == 1) refused_since_ = now;
  // If no address has ever answered, they are more likely wrong than all restarting.
  if (!connection_.has_been_answered()) return tries_ < connection_.size();
  return now - refused_since_ < std::chrono::seconds(limits::kMaxFailoverSeconds);
}

}  // namespace keyleaf::client
