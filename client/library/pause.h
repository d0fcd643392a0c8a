#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <stop_token>

#include "keyleaf/client/error.h"

namespace keyleaf::client {

// Between tries to reach a server that is away.
inline constexpr std::chrono::milliseconds kPauseBeforeRetry{50};

// Returns false, at once, if a stop is requested.
inline bool pause_for(std::chrono::nanoseconds time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
  return !stop.stop_requested();
}

// Whether a call that failed so had no answer from a working server.
inline bool is_outage(const Error& error) {
  return error.code == ErrorCode::kUnavailable || error.code == ErrorCode::kDeadlineExceeded ||
         error.code == ErrorCode::kCancelled;
}

}  // namespace keyleaf::client
