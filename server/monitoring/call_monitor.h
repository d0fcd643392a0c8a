// Counts the calls that have ended, and logs the slow ones.
#pragma once

#include <chrono>
#include <cstddef>
#include <map>
#include <mutex>
#include <string>

#include "server/monitoring/call_tally.h"
#include "server/rpc/call.h"

namespace keyleaf::server {

class CallMonitor {
 public:
  // A threshold of zero logs nothing.
  explicit CallMonitor(std::chrono::milliseconds slow) : slow_(slow) {}

  // Before serving begins. The tally stays where it is.
  CallTally& add_method(const std::string& method) { return tallies_[method]; }
  const std::map<std::string, CallTally>& tallies() const { return tallies_; }

  void record(const Route& route, const Call& call, CallTally& tally);

 private:
  using Clock = std::chrono::steady_clock;

  // When one call is slow most are, and logging them all would slow them further.
  bool may_log(Clock::time_point now);

  std::chrono::milliseconds slow_;
  std::map<std::string, CallTally> tallies_;
  std::mutex mutex_;
  Clock::time_point second_ends_;
  std::size_t lines_this_second_ = 0;
};

}  // namespace keyleaf::server
