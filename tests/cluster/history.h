// What clients asked of one key and were told, and whether a single copy could have told them that.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "keyleaf/client/record.h"

namespace keyleaf::testing {

struct Event {
  using Time = std::chrono::steady_clock::time_point;

  client::Action action = client::Action::kSearch;
  std::string value;
  std::string expected;
  Time called;
  // Without an answer the call may take effect at any later time, or never.
  Time answered = Time::max();
  std::optional<client::Answer> answer;
};

using History = std::vector<Event>;

// Whether the calls can be put in one order that gives their answers, and in which none follows
// one that was made after it was answered. The key is absent at first.
bool is_linearizable(History history);

}  // namespace keyleaf::testing
