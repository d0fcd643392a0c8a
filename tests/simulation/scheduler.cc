#include "simulation/scheduler.h"

#include <fmt/core.h>

#include "storage/checksum.h"

namespace keyleaf::simulation {

void Scheduler::run_for(Duration time) {
  const Time end = now_ + time;
  while (!events_.empty() && events_.begin()->first <= end) {
    auto next = events_.extract(events_.begin());
    now_ = std::max(now_ + Duration(1), next.key());
    fingerprint_ = checksum(now_.time_since_epoch().count(), fingerprint_);
    next.mapped()();
  }
  now_ = std::max(now_, end);
}

bool Scheduler::run_until(const std::function<bool()>& holds, Duration patience) {
  for (const Time end = now_ + patience; !holds(); run_for(kTimeout / 4)) {
    if (now_ >= end) return false;
  }
  return true;
}

void Scheduler::trace(std::string_view who, std::string_view what) {
  fingerprint_ = checksum(what, checksum(who, fingerprint_));
  if (!prints_) return;
  const std::chrono::duration<double, std::milli> elapsed = now_ - start_;
  fmt::print("{:10.3f} {:8} {}\n", elapsed.count(), who, what);
}

}  // namespace keyleaf::simulation
