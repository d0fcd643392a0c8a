// A command on its way through the commit path.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>

#include "database/apply/command.h"
#include "keyleaf/error.h"
#include "keyleaf/terms.h"

namespace keyleaf {

struct Sequence {
  explicit Sequence(std::uint64_t its_id) : id(its_id) {}

  const std::uint64_t id;  // Not 0, and unique in this process.
  std::atomic<std::uint64_t> submitted = 0;
  std::atomic<std::uint64_t> first_failed = std::numeric_limits<std::uint64_t>::max();
};

namespace database {

inline Error sequence_broken() {
  return {ErrorCode::kAborted, "an earlier batch failed, so this one was not run"};
}

// A command's place in a sequence, if it has one.
class Turn {
 public:
  Turn() = default;
  explicit Turn(std::shared_ptr<Sequence> sequence)
      : sequence_(std::move(sequence)), position_(sequence_ ? sequence_->submitted++ : 0) {}

  // 0 without one.
  std::uint64_t sequence_id() const { return sequence_ ? sequence_->id : 0; }
  bool follows_a_failure() const { return sequence_ && sequence_->first_failed < position_; }

  void note_failure() const {
    if (!sequence_) return;
    std::uint64_t first = sequence_->first_failed;
    while (position_ < first && !sequence_->first_failed.compare_exchange_weak(first, position_)) {
    }
  }

 private:
  std::shared_ptr<Sequence> sequence_;
  std::uint64_t position_ = 0;
};

struct Request {
  Command command;
  std::move_only_function<void(Result<>)> done;
  Turn turn;
  Terms terms;
  Revision* revision = nullptr;  // Gets that of a write that takes effect.
  // A single database stamps it with this, so no wait for the writer makes a renewal late.
  WallTime arrival;

  void require_sequence_unbroken() const {
    if (turn.follows_a_failure()) throw Fault(sequence_broken());
  }

  void complete(Result<> result) {
    if (!result) turn.note_failure();
    done(std::move(result));
  }
};

}  // namespace database
}  // namespace keyleaf
