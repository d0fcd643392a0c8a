#include "bench/scoreboard.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <stdexcept>

namespace keyleaf::bench {
namespace {

std::string summary(std::vector<double> values, int decimals) {
  std::ranges::sort(values);
  const double median = (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
  if (decimals == 0 && median < 100) decimals = median < 10 ? 2 : 1;
  return fmt::format("{0:.{3}f} ({1:.{3}f} to {2:.{3}f})", median, values.front(), values.back(),
                     decimals);
}

}  // namespace

double seconds_of(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

void require(bool condition, const std::string& what) {
  if (!condition) throw std::runtime_error("wrong result: " + what);
}

void Scoreboard::add(const std::string& work, const std::string& contender, double cost) {
  if (!series_.contains(work)) order_.push_back(work);
  std::vector<Series>& all = series_[work];
  auto series = std::ranges::find(all, contender, &Series::contender);
  if (series == all.end()) series = all.insert(all.end(), {contender, {}});
  series->costs.push_back(cost);
}

void Scoreboard::print() const {
  fmt::print("| work | contender | median (range) | its cost over the first's |\n");
  fmt::print("| --- | --- | --- | --- |\n");
  for (const std::string& work : order_) {
    const std::vector<Series>& all = series_.at(work);
    fmt::print("| {} | {} | {} | |\n", work, all[0].contender, summary(all[0].costs, 0));
    for (std::size_t peer = 1; peer < all.size(); ++peer) {
      std::vector<double> ratios = all[peer].costs;
      std::ranges::transform(ratios, all[0].costs, ratios.begin(), std::divides());
      fmt::print("| | {} | {} | {} |\n", all[peer].contender, summary(all[peer].costs, 0),
                 summary(ratios, 2));
    }
  }
}

int run_main(std::span<char*> arguments,
             const std::function<void(Scoreboard&, std::size_t records)>& round) try {
  const std::size_t records = arguments.size() > 1 ? std::stoul(arguments[1]) : 1'000'000;
  const std::size_t rounds = arguments.size() > 2 ? std::stoul(arguments[2]) : 5;
  if (records < 1000 || rounds < 1)
    throw std::invalid_argument("give 1000 records or more, and a round");
  Scoreboard board;
  for (std::size_t done = 0; done < rounds; ++done) round(board, records);
  fmt::print("\n{}: {} records, {} rounds\n\n", arguments[0], records, rounds);
  board.print();
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "{}: {}\n", arguments[0], error.what());
  return 1;
}

}  // namespace keyleaf::bench
