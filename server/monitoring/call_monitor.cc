#include "server/monitoring/call_monitor.h"

#include <spdlog/spdlog.h>

#include "keyleaf/limits.h"

namespace keyleaf::server {

void CallMonitor::record(const Route& route, const Call& call, CallTally& tally) {
  const Clock::time_point now = Clock::now();
  const std::chrono::nanoseconds duration = now - call.arrival();
  tally.add(call.status_code(), duration);

  // A stream lasts as long as its client likes.
  const bool slow = route.weight == Weight::kLight && slow_.count() > 0 && duration >= slow_;
  if (!slow || !may_log(now)) return;
  spdlog::warn("slow request: method={} milliseconds={} code={} peer={}", route.method,
               duration / std::chrono::milliseconds(1), kStatusNames[call.status_code()],
               call.peer());
}

bool CallMonitor::may_log(Clock::time_point now) {
  const std::scoped_lock lock(mutex_);
  if (now >= second_ends_) {
    second_ends_ = now + std::chrono::seconds(1);
    lines_this_second_ = 0;
  }
  return ++lines_this_second_ <= limits::kMaxSlowLinesPerSecond;
}

}  // namespace keyleaf::server
