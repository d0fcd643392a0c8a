// The tries of one call. With one address there is one. With several, a try that fails or stalls
// is followed by another at the next address.
#pragma once

#include <chrono>
#include <optional>
#include <stop_token>

#include "connection.h"

namespace keyleaf::client {

// How long a node may say nothing before another is tried.
inline constexpr std::chrono::seconds kPatienceWithANode{2};

// How a call is made.
struct CallPolicy {
  CallPolicy() = default;
  // NOLINTNEXTLINE(google-explicit-constructor): most calls have no more to say than this.
  CallPolicy(Work its_work) : work(its_work) {}

  Work work = Work::kBounded;
  bool fresh = false;                // Whatever ClientOptions::stale_reads says.
  std::chrono::milliseconds wait{};  // That the server is asked to spend, which is no stall.
  std::optional<std::chrono::milliseconds> timeout;  // Holds if it is below the client's.
};

class Attempts {
 public:
  Attempts(const Connection& connection, std::stop_token stop, const CallPolicy& policy);

  // Ends the last try, and begins the next.
  Call& begin();
  // Takes the outcome of that, and says whether to begin another.
  bool should_retry(const grpc::Status& status);
  // Once it should not.
  const Result<>& result() const { return result_; }

  // `once` takes a Call and gives its status.
  template <typename Once>
  Result<> run(Once once) {
    while (should_retry(once(begin()))) {
    }
    return result_;
  }

 private:
  bool is_worth_another_try(const grpc::Status& status);

  const Connection& connection_;
  std::stop_token stop_;
  CallPolicy policy_;
  std::optional<Time> deadline_;
  std::optional<Call> call_;
  std::size_t tries_ = 0;
  Time began_;
  Time refused_since_;
  Result<> result_;
  std::optional<Error> heard_;  // The last refusal from a node that could be reached.
};

}  // namespace keyleaf::client
