// Simulated time: a queue of events, and the one source of chance. A seed decides everything.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <random>
#include <string_view>

#include "server/cluster/runtime/executor.h"

namespace keyleaf::simulation {

using server::cluster::Duration;
using server::cluster::Time;

// The nodes' election timeout, in which the simulation counts its time.
inline constexpr std::chrono::milliseconds kTimeout{100};

class Scheduler {
 public:
  using Event = std::move_only_function<void()>;

  // With `prints`, whatever is traced goes to standard output too.
  Scheduler(std::uint64_t seed, bool prints) : random_(seed), prints_(prints) {}

  // No two events happen at the same moment.
  Time now() const { return now_; }
  void at(Time time, Event event) { events_.emplace(time, std::move(event)); }
  void after(Duration delay, Event event) { at(now_ + delay, std::move(event)); }
  void run_for(Duration time);
  // Looks several times in a timeout. Returns false if it has not come to hold in that time.
  bool run_until(const std::function<bool()>& holds, Duration patience = 300 * kTimeout);
  void clear() { events_.clear(); }

  // These do not use the standard distributions, whose results differ between libraries.
  std::uint64_t random() { return random_(); }
  std::uint64_t below(std::uint64_t bound) { return random() % bound; }
  bool chance(unsigned percent) { return below(100) < percent; }
  Duration up_to(Duration most) {
    return Duration(below(static_cast<std::uint64_t>(most.count()) + 1));
  }

  void trace(std::string_view who, std::string_view what);
  // Of when each event happened, and of all that was traced.
  std::uint64_t fingerprint() const { return fingerprint_; }

 private:
  std::mt19937_64 random_;
  const bool prints_;
  const Time start_ = Time(std::chrono::hours(1));
  Time now_ = start_;
  std::multimap<Time, Event> events_;
  std::uint64_t fingerprint_ = 0;
};

}  // namespace keyleaf::simulation
