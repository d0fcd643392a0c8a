#include "database/commit/write_path.h"

#include "keyleaf/limits.h"

namespace keyleaf::database {

Result<Revision> WritePath::run(Command command, const Terms& terms) {
  Revision revision{};
  const auto result = await_completion<Result<>>([&](auto done) {
    submit({.command = std::move(command),
            .done = std::move(done),
            .terms = terms,
            .revision = &revision});
  });
  if (!result) return std::unexpected(result.error());
  return revision;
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
