// The way from a command to its answer: through the database's own log, or through a shared one.
#pragma once

#include <cstddef>
#include <future>
#include <utility>

#include "database/commit/request.h"

namespace keyleaf::database {

// Gives `start` a completion, and waits for what that is called with.
template <typename Outcome, typename Start>
Outcome await_completion(Start start) {
  std::promise<Outcome> promise;
  std::future<Outcome> outcome = promise.get_future();
  start([promise = std::move(promise)](Outcome given) mutable {
    promise.set_value(std::move(given));
  });
  return outcome.get();
}

class WritePath {
 public:
  virtual ~WritePath() = default;

  virtual void submit(Request request) = 0;
  // Waits for the result.
  virtual Result<Revision> run(Command command, const Terms& terms);
  // Whether this thread could wait for a write, and have it end.
  virtual bool may_wait_here() const = 0;
  // Of the commands that wait.
  virtual std::size_t size() const = 0;
  virtual bool congested() const = 0;
  // Completes those that wait, one way or the other, and refuses the rest.
  virtual void close() = 0;
};

// How much waits, against the limits on that. Not thread-safe.
struct Backlog {
  bool is_full() const;
  bool is_half_full() const;
  static Error refusal();
  static bool is_refusal(const Error& error) { return error.message == refusal().message; }

  std::size_t commands = 0;
  std::size_t bytes = 0;
};

}  // namespace keyleaf::database
