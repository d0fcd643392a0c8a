// Collects measurements round by round, and prints medians, spreads and ratios.
#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace keyleaf::bench {

double seconds_of(const std::function<void()>& work);

// A benchmark checks its answers. This ends the program unless they are right.
void require(bool condition, const std::string& what);

class Scoreboard {
 public:
  // Lower is better. The first contender added for a piece of work is the one being rated.
  void add(const std::string& work, const std::string& contender, double cost);
  // A Markdown table. Each ratio is the median of those within a round.
  void print() const;

 private:
  struct Series {
    std::string contender;
    std::vector<double> costs;
  };

  std::vector<std::string> order_;
  std::map<std::string, std::vector<Series>> series_;
};

// A benchmark's main(): PROGRAM [RECORDS [ROUNDS]] runs the rounds and prints the board.
int run_main(std::span<char*> arguments,
             const std::function<void(Scoreboard&, std::size_t records)>& round);

}  // namespace keyleaf::bench
