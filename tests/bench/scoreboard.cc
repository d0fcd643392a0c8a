#include "bench/scoreboard.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <stdexcept>

#include "keyleaf/heap.h"

namespace keyleaf::bench {
namespace {

double median_of(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

// Three significant digits, or all of a larger number.
std::string rounded(double value) {
  const int decimals = (value < 100 ? 1 : 0) + (value < 10 ? 1 : 0);
  return fmt::format("{:.{}f}", value, decimals);
}

std::string verdict(double ratio, std::optional<double> target) {
  if (!target) return "";
  return fmt::format("{:.3g}{}", *target, ratio >= *target ? "" : " **missed**");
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

double nanoseconds_each(Keys keys, const Timed& work) {
  std::size_t right = 0;
  const double seconds = seconds_of([&] { right = work(keys); });
  require(right == keys.size(), fmt::format("{} answers right of {}", right, keys.size()));
  return seconds * 1e9 / static_cast<double>(keys.size());
}

void Scoreboard::add(const std::string& work, const std::string& contender, double cost,
                     std::optional<double> target) {
  auto known = std::ranges::find(works_, work, &Work::name);
  if (known == works_.end()) known = works_.insert(known, {work, {}});
  auto series = std::ranges::find(known->series, contender, &Series::contender);
  if (series == known->series.end()) series = known->series.insert(series, {contender, target, {}});
  series->costs.push_back(cost);
}

void Scoreboard::print() const {
  fmt::print("| work | cost | peer | its cost | ratio | range | target |\n");
  fmt::print("| --- | --- | --- | --- | --- | --- | --- |\n");
  for (const auto& [name, series] : works_) {
    const std::vector<double>& own = series.front().costs;
    if (series.size() == 1) fmt::print("| {} | {} | | | | | |\n", name, rounded(median_of(own)));
    for (const Series& peer : std::span(series).subspan(1)) {
      std::vector<double> ratios = peer.costs;
      std::ranges::transform(ratios, own, ratios.begin(), std::divides());
      const auto [least, most] = std::ranges::minmax(ratios);
      fmt::print("| {} | {} | {} | {} | {} | {} to {} | {} |\n", name, rounded(median_of(own)),
                 peer.contender, rounded(median_of(peer.costs)), rounded(median_of(ratios)),
                 rounded(least), rounded(most), verdict(median_of(ratios), peer.target));
    }
  }
}

int run_main(std::span<char*> arguments, const std::function<void(Scoreboard&, Scale)>& fill) try {
  keep_freed_buffers();
  Scale scale;
  if (arguments.size() > 1) scale.records = std::stoul(arguments[1]);
  if (arguments.size() > 2) scale.rounds = std::stoul(arguments[2]);
  if (scale.records < 1000 || scale.rounds < 1) {
    throw std::invalid_argument("give 1000 records or more, and a round");
  }
  Scoreboard board;
  fill(board, scale);
  fmt::print("\n{}: {} records, {} rounds\n\n",
             std::filesystem::path(arguments[0]).filename().string(), scale.records, scale.rounds);
  board.print();
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "{}: {}\n", arguments[0], error.what());
  return 1;
}

int run_rounds(std::span<char*> arguments,
               const std::function<void(Scoreboard&, std::size_t records)>& round) {
  return run_main(arguments, [&](Scoreboard& board, Scale scale) {
    for (std::size_t done = 0; done < scale.rounds; ++done) round(board, scale.records);
  });
}

}  // namespace keyleaf::bench
