// Collects measurements round by round, and prints medians, spreads and ratios.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "bench/workload.h"

namespace keyleaf::bench {

double seconds_of(const std::function<void()>& work);

// A benchmark checks its answers. This ends the program unless they are right.
void require(bool condition, const std::string& what);

// Works on the keys, and returns for how many the answers were right, which must be all.
using Timed = std::function<std::size_t(Keys)>;
double nanoseconds_each(Keys keys, const Timed& work);

class Scoreboard {
 public:
  // Lower is better. The first contender added for a piece of work is the one being rated.
  // `target` is the least that this peer's cost should be over that one's.
  void add(const std::string& work, const std::string& contender, double cost,
           std::optional<double> target = std::nullopt);
  // A Markdown table, with a row for each peer. A ratio is the median of those within a round.
  void print() const;

 private:
  struct Series {
    std::string contender;
    std::optional<double> target;
    std::vector<double> costs;
  };

  struct Work {
    std::string name;
    std::vector<Series> series;
  };

  std::vector<Work> works_;
};

struct Scale {
  std::size_t records = 1'000'000;
  std::size_t rounds = 5;
};

// A benchmark's main(): PROGRAM [RECORDS [ROUNDS]] fills a board and prints it.
int run_main(std::span<char*> arguments, const std::function<void(Scoreboard&, Scale)>& fill);
// For one whose rounds share nothing.
int run_rounds(std::span<char*> arguments,
               const std::function<void(Scoreboard&, std::size_t records)>& round);

}  // namespace keyleaf::bench
