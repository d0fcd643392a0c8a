// A command on its way through the commit path.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>

#include "database/command.h"
#include "keyleaf/error.h"

namespace keyleaf {

struct Sequence {
  std::atomic<std::uint64_t> submitted = 0;
  std::atomic<std::uint64_t> first_failed = std::numeric_limits<std::uint64_t>::max();
};

namespace database {

struct Request {
  Command command;
  std::move_only_function<void(Result<>)> done;
  std::shared_ptr<Sequence> sequence;
  std::uint64_t position = 0;  // In the sequence.

  void require_sequence_unbroken() const {
    if (sequence && sequence->first_failed < position) {
      fail(ErrorCode::kAborted, "an earlier batch failed, so this one was not run");
    }
  }

  void break_sequence() const {
    if (!sequence) return;
    std::uint64_t first = sequence->first_failed;
    while (position < first && !sequence->first_failed.compare_exchange_weak(first, position)) {
    }
  }

  void complete(Result<> result) {
    if (!result) break_sequence();
    done(std::move(result));
  }
};

}  // namespace database
}  // namespace keyleaf
