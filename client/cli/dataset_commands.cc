// The commands on SIOgen files: gen and replay.
#include <fmt/core.h>

#include "cli/file_options.h"
#include "cli/index_shape.h"
#include "cli/invocation.h"
#include "cli/progress.h"
#include "dataset/replay.h"
#include "dataset/siogen_generator.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

using dataset::SiogenReader;

dataset::Workload read_workload(const Arguments& arguments) {
  const dataset::Workload usual;
  return {.attributes = static_cast<std::uint32_t>(
              arguments.number("--attributes").value_or(usual.attributes)),
          .insertions = arguments.number("--insertions").value_or(usual.insertions),
          .deletions = arguments.number("--deletions").value_or(usual.deletions),
          .searches = arguments.number("--searches").value_or(usual.searches),
          .seed = arguments.number("--seed").value_or(usual.seed)};
}

Result<ExitStatus> gen(Invocation& call) {
  constexpr mode_t kAsUmaskAllows = 0666;
  const dataset::Workload workload = read_workload(call.arguments);
  const auto generate = [&](const auto& sink) {
    return dataset::generate_siogen(workload, [&](std::string_view bytes) -> Result<> {
      if (call.stop.stop_requested()) return dataset::interrupted();
      return sink(bytes);
    });
  };
  const auto print = [&](std::string_view bytes) {
    call.out.raw(bytes);
    return call.out.flush();
  };
  const std::string path = call.arguments.text("--file").value_or("output.csv");
  const Result<> done =
      path == "-" ? generate(print) : dataset::write_whole_file(path, kAsUmaskAllows, generate);
  if (!done) return std::unexpected(done.error());
  if (path != "-") {
    const std::uint64_t rows = workload.insertions + workload.deletions + workload.searches;
    call.report(fmt::format("GEN {} -> {} rows", path, rows), {{"file", path}, {"rows", rows}});
  }
  return ExitStatus::kDone;
}

// Reads to the end, and returns the number of good rows.
Result<std::uint64_t> check_rows(const dataset::InputFile& file, SiogenReader& reader) {
  constexpr std::uint64_t kRowsPerUpdate = 4096;
  Progress progress("checking", "KiB", file.size() / limits::kKiB);
  for (std::uint64_t rows = 0;; ++rows) {
    const auto more = reader.next();
    if (!more) return std::unexpected(more.error());
    if (!*more) return rows;
    if (rows % kRowsPerUpdate == 0) progress.update(file.last_offset() / limits::kKiB);
  }
}

Result<> prepare_index(const Invocation& call, std::uint32_t fields) {
  client::IndexOptions shape = read_shape(call.arguments);
  if (shape.fields.value_or(fields) != fields) {
    return bad_input(fmt::format("--fields is {}, but the file's records have {} (leave it out)",
                                 *shape.fields, fields));
  }
  shape.fields = fields;
  const auto index = destination(call, shape);
  if (!index) return std::unexpected(index.error());
  if (call.arguments.has("--verify") && !unique_indexes(call).empty()) {
    return bad_input(
        "--verify cannot foresee what a unique secondary index refuses (replay without it)");
  }
  return {};
}

Result<dataset::ReplayReport> send_rows(const Invocation& call, SiogenReader& reader,
                                        std::uint64_t rows) {
  Progress progress("replaying", "rows", rows);
  dataset::ReplayOptions options{.index = call.index,
                                 .verify = call.arguments.has("--verify"),
                                 .on_progress = [&](std::uint64_t done) { progress.update(done); }};
  options.batch_size = call.arguments.number("--batch-size").value_or(options.batch_size);
  return dataset::replay(reader, call.client, options);
}

void print_report(const Invocation& call, const dataset::ReplayReport& report,
                  std::uint64_t bad_rows) {
  const double seconds = report.elapsed.count();
  const double rate = seconds > 0 ? static_cast<double>(report.rows) / seconds : 0;
  const double median = report.latency.percentile(0.5).count();
  const double tail = report.latency.percentile(0.99).count();
  const bool verified = call.arguments.has("--verify");
  if (call.json) {
    Object object{{"inserted", report.inserted}, {"duplicates", report.duplicates},
                  {"found", report.found},       {"not_found", report.not_found},
                  {"deleted", report.deleted},   {"delete_missing", report.delete_missing},
                  {"bad_rows", bad_rows},        {"seconds", seconds},
                  {"ops_per_second", rate},      {"latency_p50_us", median},
                  {"latency_p99_us", tail}};
    if (report.not_unique.count > 0) object.emplace_back("not_unique", report.not_unique.count);
    if (verified) object.emplace_back("mismatches", report.mismatches);
    call.out.object(object);
    return;
  }
  call.out.line(
      fmt::format("REPLAY {} rows in {:.3f} s, {:.0f} a second", report.rows, seconds, rate));
  Table table{
      {"insert", fmt::format("{} inserted, {} duplicates", report.inserted, report.duplicates)},
      {"search", fmt::format("{} found, {} not found", report.found, report.not_found)},
      {"delete", fmt::format("{} deleted, {} missing", report.deleted, report.delete_missing)},
      {"latency", fmt::format("p50 {:.3f} ms, p99 {:.3f} ms a request", median / 1e3, tail / 1e3)}};
  if (bad_rows > 0) table.push_back({"skipped", fmt::format("{} bad rows", bad_rows)});
  if (report.not_unique.count > 0)
    table.push_back({"refused", fmt::format("{} not unique", report.not_unique.count)});
  if (verified) table.push_back({"verify", fmt::format("{} mismatches", report.mismatches)});
  call.out.table(table);
}

// Reads the file twice: to check all of it, and only then to send it.
Result<ExitStatus> replay(Invocation& call) {
  const auto options = read_table_options(call.arguments);
  if (!options) return std::unexpected(options.error());
  const auto file = call.open_input(*call.arguments.text("FILE"));
  if (!file) return std::unexpected(file.error());
  dataset::Notices notices(tell);
  const auto open_reader = [&] {
    auto reader = SiogenReader::open(*file, *options, notices);
    if (reader) reader->skip_to(call.arguments.number("--from-line").value_or(1));
    return reader;
  };

  auto checker = open_reader();
  if (!checker) return std::unexpected(checker.error());
  const auto rows = check_rows(*file, *checker);
  if (!rows) return std::unexpected(rows.error());

  auto sender = open_reader();
  if (!sender) return std::unexpected(sender.error());
  if (Result<> ready = prepare_index(call, sender->field_count()); !ready) {
    return std::unexpected(ready.error());
  }
  const auto report = send_rows(call, *sender, *rows);
  if (!report) return std::unexpected(report.error());

  print_report(call, *report, sender->bad_rows());
  if (report->mismatches == 0) return report_refused(call, *file, report->not_unique);
  tell(fmt::format("{}:{}: {} (is another client writing to this index?)", file->name(),
                   report->first_mismatch_line, report->first_mismatch));
  return ExitStatus::kNegative;
}

}  // namespace

std::vector<Command> dataset_commands() {
  const Bounds rows{0, limits::kMaxGeneratedRows};
  return {
      {.name = "gen",
       .summary = "Generate a workload in the SIOgen format",
       .parameters = {number_option("--attributes", "Fields a record (10)", {1, limits::kMaxFields},
                                    "-a"),
                      number_option("--insertions", "Rows that insert (2000)", rows, "-i"),
                      number_option("--deletions", "Rows that delete (500)", rows, "-d"),
                      number_option("--searches", "Rows that search (3000)", rows, "-s"),
                      number_option("--seed", "The same seed gives the same file (42)", {}, "-e"),
                      {"--file", "FILE", "Where to write; - is standard output (output.csv)",
                       "-f"}},
       .examples = {"gen -a 5 -i 100000 -d 20000 -s 50000 -f trial.csv"},
       .run = gen},
      {.name = "replay",
       .summary = "Apply the rows of a SIOgen file in order, creating the index if need be",
       .parameters = with_shape_parameters(with_file_parameters(
           {{"--verify", "", "Compare each answer with a local model"},
            number_option("--batch-size", "Rows a request (4096); 1 makes single calls",
                          {1, limits::kMaxBatchOperations})})),
       .examples = {"--index trial replay output.csv --verify",
                    "--index buckets replay output.csv --kind hash --node-bytes 512"},
       .run = replay},
  };
}

}  // namespace keyleaf::cli
