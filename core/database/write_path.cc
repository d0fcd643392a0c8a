#include "database/write_path.h"

#include <future>

#include "keyleaf/limits.h"

namespace keyleaf::database {

Result<> WritePath::run(Command command, const Terms& terms) {
  std::promise<Result<>> promise;
  std::future<Result<>> result = promise.get_future();
  submit({.command = std::move(command),
          .done = [promise = std::move(promise)](
                      Result<> outcome) mutable { promise.set_value(std::move(outcome)); },
          .terms = terms});
  return result.get();
}

bool Backlog::is_full() const {
  return commands >= limits::kMaxQueuedWrites || bytes >= limits::kMaxQueuedWriteBytes;
}

bool Backlog::is_half_full() const {
  return commands > limits::kMaxQueuedWrites / 2 || bytes > limits::kMaxQueuedWriteBytes / 2;
}

Error Backlog::refusal() {
  return {ErrorCode::kResourceExhausted,
          "too many writes are waiting (send fewer at once, and retry)"};
}

}  // namespace keyleaf::database
