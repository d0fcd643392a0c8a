// The load generator: bench.
#include <fmt/core.h>

#include <algorithm>

#include "cli/index_shape.h"
#include "cli/invocation.h"
#include "cli/progress.h"
#include "cli/supervise.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"
#include "ycsb/driver.h"
#include "ycsb/records.h"

namespace keyleaf::cli {
namespace {

Result<std::vector<ycsb::Mix>> read_mixes(const Arguments& arguments, bool has_order) {
  const auto names = split_list(
      "--mix", arguments.text("--mix").value_or(has_order ? "a,b,c,d,e,f" : "a,b,c,d,f"));
  if (!names) return std::unexpected(names.error());
  std::vector<ycsb::Mix> mixes;
  for (const std::string& name : *names) {
    const auto* const mix =
        std::ranges::find(ycsb::kMixes, dataset::ascii_lowercase(name), &ycsb::Mix::name);
    if (mix == ycsb::kMixes.end()) {
      return bad_input("--mix takes the letters a to f between commas, not " +
                       dataset::cited(name));
    }
    if (mix->usual == ycsb::Verb::kScan && !has_order) {
      return bad_input("mix e reads ranges, and a hash has none (leave it out, or use a tree)");
    }
    mixes.push_back(*mix);
  }
  return mixes;
}

Result<ycsb::Plan> read_plan(const Arguments& arguments) {
  if (arguments.has("--operations") && arguments.has("--seconds")) {
    return bad_input("--operations and --seconds cannot both end a mix (choose one)");
  }
  ycsb::Plan plan{.shape = read_shape(arguments),
                  .operations = arguments.number("--operations"),
                  .rate = arguments.number("--rate")};
  const auto read = [&](std::string_view option, std::uint64_t& into) {
    into = arguments.number(option).value_or(into);
  };
  read("--records", plan.setting.loaded);
  read("--connections", plan.setting.connections);
  read("--seed", plan.setting.seed);
  read("--value-bytes", plan.value_bytes);
  read("--batch-size", plan.batch_size);
  if (const auto seconds = arguments.number("--seconds"))
    plan.duration = std::chrono::seconds(*seconds);
  if (arguments.text("--distribution") == "uniform") {
    plan.setting.distribution = ycsb::Distribution::kUniform;
  }

  const std::size_t record_bytes = ycsb::Records::kTextKeyBytes + plan.value_bytes;
  if (plan.batch_size * record_bytes > limits::kMaxPipelineBatchBytes) {
    return bad_input(fmt::format("a batch holds {} bytes (lower --batch-size or --value-bytes)",
                                 limits::kMaxPipelineBatchBytes));
  }
  auto mixes = read_mixes(arguments, plan.shape.kind != client::IndexKind::kHash);
  if (!mixes) return std::unexpected(mixes.error());
  plan.mixes = std::move(*mixes);
  return plan;
}

void print_phases(const Invocation& call, const std::vector<ycsb::Report>& reports) {
  Table table{{"mix", "operations", "a second", "p50 ms", "p99 ms", "p99.9 ms"}};
  for (const ycsb::Report& report : reports) {
    const double seconds = report.elapsed.count();
    const double rate = static_cast<double>(report.operations) / seconds;
    const auto micros = [&](double share) { return report.latency.percentile(share).count(); };
    const auto millis = [&](double share) { return fmt::format("{:.3f}", micros(share) / 1e3); };
    table.push_back({std::string(report.phase), std::to_string(report.operations),
                     fmt::format("{:.0f}", rate), millis(0.5), millis(0.99), millis(0.999)});
    if (!call.json) continue;
    call.out.object({{"mix", std::string(report.phase)},
                     {"operations", report.operations},
                     {"wrong_answers", report.wrong_answers},
                     {"seconds", seconds},
                     {"ops_per_second", rate},
                     {"latency_p50_us", micros(0.5)},
                     {"latency_p99_us", micros(0.99)},
                     {"latency_p999_us", micros(0.999)}});
  }
  if (!call.json) call.out.table(table);
}

Result<std::vector<ycsb::Report>> run_plan(const Invocation& call, const ycsb::Plan& plan) {
  Progress progress("benchmarking", "phases", plan.mixes.size() + 1);
  return supervise(call, progress,
                   std::bind_front(ycsb::run_benchmark, call.client, std::cref(plan)));
}

// Nothing is printed until the index is gone, so a reader that leaves cannot strand it.
Result<ExitStatus> bench(Invocation& call) {
  const auto plan = read_plan(call.arguments);
  if (!plan) return std::unexpected(plan.error());
  const auto reports = run_plan(call, *plan);
  if (!reports) return std::unexpected(reports.error());
  print_phases(call, *reports);

  std::uint64_t wrong = 0;
  for (const ycsb::Report& report : *reports) wrong += report.wrong_answers;
  if (wrong == 0) return ExitStatus::kDone;
  tell(fmt::format("{} answers were wrong (is another client writing to the index?)", wrong));
  return ExitStatus::kNegative;
}

std::vector<Parameter> bench_parameters() {
  std::vector<Parameter> parameters{
      {"--mix", "LIST", "YCSB's mixes to run, in turn (a,b,c,d,e,f)"},
      {.name = "--distribution",
       .placeholder = "NAME",
       .help = "Of the keys that are read and updated: zipfian (default) or uniform",
       .choices = {"zipfian", "uniform"}},
      number_option("--records", "Records loaded first (100000)", {1, limits::kMaxBenchRecords}),
      number_option("--value-bytes", "The size of each value (40)", {0, limits::kMaxValueBytes}),
      number_option("--connections", "Each has one request in flight (4)",
                    {1, limits::kMaxBenchConnections}),
      number_option("--batch-size", "Operations a request (1, which makes single calls)",
                    {1, limits::kMaxBatchOperations}),
      number_option("--rate", "Operations a second in all (default: as fast as they are answered)",
                    {1, limits::kMaxBenchRate}),
      number_option("--seconds", "How long each mix runs (3)", {1, limits::kMaxBenchSeconds}),
      number_option("--operations", "Ends each mix after this many instead",
                    {1, limits::kMaxBenchRecords}),
      number_option("--seed", "The same seed gives the same operations (42)", {}),
  };
  // The mixes need one value of any bytes for each key.
  constexpr std::array<std::string_view, 5> kShapes{"--kind", "--key", "--order", "--hash-function",
                                                    "--storage"};
  for (const Parameter& shape : with_shape_parameters({})) {
    if (std::ranges::count(kShapes, shape.name) > 0) parameters.push_back(shape);
  }
  return parameters;
}

}  // namespace

std::vector<Command> bench_commands() {
  return {{.name = "bench",
           .summary = "Measure the server under YCSB's mixes, on a temporary index",
           .parameters = bench_parameters(),
           .examples = {"bench", "bench --mix a,c --records 1000000 --batch-size 1000",
                        "bench --mix b --distribution uniform --rate 5000 --seconds 30"},
           .run = bench}};
}

}  // namespace keyleaf::cli
