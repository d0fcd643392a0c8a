// The log, as the writer and the checkpoints share it.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>

#include "database/store/store.h"
#include "storage/log/log.h"

namespace keyleaf::database {

struct JournalLog {
  JournalLog(Store& store, const storage::LogContents& replayed)
      : health(store.health), log(store.log_files(), replayed) {}

  // Runs a step of I/O, and tells Health if it fails.
  void watched(const std::function<void()>& step) {
    const Result<> result = capture(step);
    if (result) return;
    if (const auto failure = log.failure()) {
      health.fail(*failure);
    } else {
      health.suspend(result.error());
    }
    unwrap(health.status());
    unwrap(result);
  }

  Health& health;
  storage::Log log;
  std::mutex group_mutex;  // Guards the log's end.
  std::condition_variable shrank;
};

}  // namespace keyleaf::database
