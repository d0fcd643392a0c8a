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

class Attempts {
 public:
  Attempts(const Connection& connection, std::stop_token stop, Work work);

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
  Work work_;
  std::optional<Time> deadline_;
  std::optional<Call> call_;
  std::size_t tries_ = 0;
  Time began_;
  Time refused_since_;
  Result<> result_;
  std::optional<Error> heard_;  // The last refusal from a node that could be reached.
};

}  // namespace keyleaf::client
