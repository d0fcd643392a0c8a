#include "cli/stats_watch.h"

#include <fmt/core.h>

#include <array>
#include <chrono>

#include "cli/invocation.h"
#include "study/controls.h"

namespace keyleaf::cli {
namespace {

using Clock = std::chrono::steady_clock;

struct Rate {
  std::string_view heading;
  std::string_view json;
};

constexpr std::array kRates{
    Rate{"requests/s", "requests_per_second"}, Rate{"reads/s", "reads_per_second"},
    Rate{"writes/s", "writes_per_second"},     Rate{"splits/s", "splits_per_second"},
    Rate{"merges/s", "merges_per_second"},     Rate{"misses/s", "cache_misses_per_second"}};

struct Sample {
  Clock::time_point time;
  std::uint64_t records;
  std::array<std::uint64_t, kRates.size()> counters;
};

Result<Sample> take_sample(const Invocation& call) {
  const auto stats = call.client.stats(call.index);
  if (!stats) return std::unexpected(stats.error());
  const auto tree = stats->tree.value_or(client::TreeStats());
  const auto hash = stats->hash.value_or(client::HashStats());
  return Sample{
      Clock::now(),
      stats->info.records,
      {stats->latency.requests, tree.page_reads + hash.bucket_reads,
       tree.page_writes + hash.bucket_writes, stats->splits, stats->merges, stats->cache_misses}};
}

void print_headings(const Invocation& call) {
  std::string text = fmt::format("{:>12}", "records");
  for (const Rate& rate : kRates) text += fmt::format("{:>11}", rate.heading);
  call.out.line(text);
}

void print_rates(const Invocation& call, const Sample& before, const Sample& now) {
  const double seconds = std::chrono::duration<double>(now.time - before.time).count();
  std::string text = fmt::format("{:>12}", now.records);
  Object object{{"records", now.records}};
  for (std::size_t at = 0; at < kRates.size(); ++at) {
    // A counter that fell was reset, and has counted up from zero.
    const std::uint64_t base = now.counters[at] < before.counters[at] ? 0 : before.counters[at];
    const double rate = static_cast<double>(now.counters[at] - base) / seconds;
    text += fmt::format("{:>11.0f}", rate);
    object.emplace_back(kRates[at].json, rate);
  }
  call.report(text, object);
}

Result<ExitStatus> watch(const Invocation& call) {
  constexpr std::uint64_t kLinesPerHeading = 20;
  if (call.arguments.has("--reset")) {
    return bad_input("--watch and --reset cannot both hold (reset first, then watch)");
  }
  auto before = take_sample(call);
  if (!before) return std::unexpected(before.error());
  for (std::uint64_t line = 0;; ++line) {
    const bool heading_due = call.out.is_terminal() ? line % kLinesPerHeading == 0 : line == 0;
    if (heading_due && !call.json) print_headings(call);
    if (Result<> shown = call.out.flush(); !shown) return std::unexpected(shown.error());
    study::sleep_until(Clock::now() + std::chrono::seconds(1), call.stop);
    const auto now = take_sample(call);
    if (call.stop.stop_requested()) return ExitStatus::kDone;
    if (!now) return std::unexpected(now.error());
    print_rates(call, *before, *now);
    before = now;
  }
}

}  // namespace

void add_watch_option(Command& stats) {
  stats.parameters.push_back({"--watch", "", "Print rates every second, until Ctrl-C"});
  stats.examples.emplace_back("stats --watch");
  stats.run = [once = stats.run](Invocation& call) {
    return call.arguments.has("--watch") ? watch(call) : once(call);
  };
}

}  // namespace keyleaf::cli
