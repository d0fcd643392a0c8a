// Calls at a fixed rate, and the 99th percentile of their times.
#pragma once

#include <algorithm>
#include <chrono>
#include <thread>

#include "bench/keyleaf_server.h"
#include "bench/scoreboard.h"

namespace keyleaf::bench {

using Latencies = std::vector<double>;  // In microseconds.

inline double p99(Latencies latencies) {
  std::ranges::sort(latencies);
  return latencies.at(latencies.size() * 99 / 100);
}

// Its keys must be in the default index.
class Prober {
 public:
  Prober(const KeyleafServer& server, Keys keys) : client_(server.connect()), keys_(keys) {}

  void search_while(const std::function<bool()>& going_on, Latencies& latencies) {
    call_while(going_on, std::chrono::microseconds(500), latencies, [this](std::int64_t key) {
      const client::Answer answer = client_.search({}, key).value();
      return answer.value && ValueOf::matches(key, std::get<std::string>(*answer.value));
    });
  }

  void insert_while(const std::function<bool()>& going_on, Latencies& latencies) {
    call_while(going_on, std::chrono::milliseconds(2), latencies, [this](std::int64_t key) {
      return client_.insert({}, key, std::string(ValueOf(key).view())).value().outcome ==
             client::Outcome::kReplaced;
    });
  }

 private:
  using Clock = std::chrono::steady_clock;

  // A call that is late counts from when it was due, so a stall weighs on all that it holds up.
  void call_while(const std::function<bool()>& going_on, Clock::duration interval,
                  Latencies& latencies, const std::function<bool(std::int64_t)>& call) {
    for (auto due = Clock::now() + interval; going_on(); due += interval) {
      const bool late = Clock::now() > due;
      std::this_thread::sleep_until(due);
      const auto start = late ? due : Clock::now();
      const bool is_right = call(keys_[next_++ % keys_.size()]);
      latencies.push_back(std::chrono::duration<double, std::micro>(Clock::now() - start).count());
      require(is_right, "a call beside other work");
    }
  }

  client::Client client_;
  Keys keys_;
  std::size_t next_ = 0;
};

}  // namespace keyleaf::bench
