// The commands on tables: load and dump.
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <ranges>

#include "cli/file_options.h"
#include "cli/index_shape.h"
#include "cli/invocation.h"
#include "cli/progress.h"
#include "cli/record_text.h"
#include "dataset/dump_format.h"
#include "dataset/load.h"
#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

using client::ErrorCode;
using dataset::LoadStage;

Result<dataset::EntryOptions> read_entry_options(const Arguments& arguments) {
  const auto table = read_table_options(arguments);
  if (!table) return std::unexpected(table.error());
  dataset::EntryOptions options{.table = *table,
                                .trim = arguments.has("--trim"),
                                .key_column = arguments.text("--key-column")};
  if (arguments.has("--header") && arguments.has("--no-header")) {
    return bad_input("--header and --no-header cannot both hold (choose one)");
  }
  if (arguments.has("--header")) options.has_header = true;
  if (arguments.has("--no-header")) options.has_header = false;
  if (const auto list = arguments.text("--value-columns")) {
    if (list->empty()) return bad_input("--value-columns is empty (give columns such as 2,title)");
    for (const auto column : std::views::split(*list, ',')) {
      options.value_columns.emplace_back(column.begin(), column.end());
    }
  }
  return options;
}

Result<std::optional<double>> read_fill_factor(const Arguments& arguments) {
  const auto text = arguments.text("--fill-factor");
  if (!text) return std::nullopt;
  const auto share = dataset::parse_exactly<double>(*text);
  if (share >= 0.5 && share <= 1.0) return share;
  return bad_input("--fill-factor takes a number from 0.5 to 1, not " + dataset::cited(*text));
}

// One run of `load`. It reads the file twice: to check all of it, and only then to send it.
class Load {
 public:
  Load(const Invocation& call, const dataset::InputFile& file, dataset::EntryOptions entries)
      : call_(call), file_(file), entries_(std::move(entries)) {}

  Result<ExitStatus> run(std::optional<double> fill_factor) {
    const auto started = std::chrono::steady_clock::now();
    Result<> ready = settle_shape();
    if (ready) ready = check();
    if (!ready) return std::unexpected(ready.error());
    const auto report = send(fill_factor);
    if (!report) return std::unexpected(report.error());
    progress_.reset();
    print(*report, std::chrono::steady_clock::now() - started);
    return ExitStatus::kDone;
  }

 private:
  // How the rows are read follows from the flags, then the index, then the header.
  Result<> settle_shape() {
    const auto index = call_.client.get_index(call_.index);
    if (!index && index.error().code != ErrorCode::kNotFound) return std::unexpected(index.error());
    const bool exists = index && !index->unborn;
    if (exists && !shape_.key_type) shape_.key_type = index->options.key_type;
    if (exists && !shape_.fields) shape_.fields = index->options.fields;
    entries_.byte_keys = shape_.key_type == client::KeyType::kBytes;
    entries_.fields = shape_.fields;
    return exists || shape_.fields ? Result<>() : take_fields_from_header();
  }

  Result<> take_fields_from_header() {
    if (entries_.byte_keys || entries_.key_column || !entries_.value_columns.empty()) return {};
    const auto layout = dataset::find_entry_layout(file_, entries_, notices_);
    if (!layout) return std::unexpected(layout.error());
    if (layout->origin != dataset::EntryLayout::Origin::kRecordDump) return {};
    entries_.fields = shape_.fields = static_cast<std::uint32_t>(layout->least_cells);
    tell(
        fmt::format("{}: the header is A1 to A{}, so the index will hold records (--key-column 1 "
                    "overrides)",
                    file_.name(), *shape_.fields));
    return {};
  }

  Result<dataset::EntryReader> open_reader() {
    auto reader = dataset::EntryReader::open(file_, entries_, notices_);
    if (reader) reader->skip_to(call_.arguments.number("--from-line").value_or(1));
    return reader;
  }

  Result<> check() {
    auto reader = open_reader();
    if (!reader) return std::unexpected(reader.error());
    const auto survey = dataset::survey_table(*reader, std::bind_front(&Load::show_progress, this));
    if (!survey) return std::unexpected(survey.error());
    survey_ = *survey;
    if (survey_.rows == 0) tell(file_.name() + ": there are no rows to load");
    return {};
  }

  Result<dataset::LoadReport> send(std::optional<double> fill_factor) {
    const auto index = destination(call_, shape_);
    if (!index) return std::unexpected(index.error());
    const dataset::LoadOptions options{.index = *index,
                                       .in_key_order = survey_.in_key_order,
                                       .fill_factor = fill_factor,
                                       .observe = std::bind_front(&Load::show_progress, this)};
    const auto send_by = [&](const auto& method) -> Result<dataset::LoadReport> {
      auto reader = open_reader();
      if (!reader) return std::unexpected(reader.error());
      return method(*reader, call_.client, options);
    };
    in_bulk_ = index->records == 0 && index->options.kind != client::IndexKind::kHash &&
               !call_.arguments.has("--no-bulk");
    if (in_bulk_) {
      // The server may know better: another client can have written in the meantime.
      auto report = send_by(dataset::load_in_bulk);
      if (report) return report;
      // A bulk load ends with its node. Whether or not it took effect, the same rows do no harm.
      const bool lost_its_node = report.error().code == ErrorCode::kUnavailable &&
                                 call_.client.fails_over() && !index->options.duplicates;
      if (!lost_its_node && report.error().code != ErrorCode::kFailedPrecondition) return report;
      if (lost_its_node) tell("the node was lost, so the rows go again and may count as replaced");
      in_bulk_ = false;
    }
    if (fill_factor) tell("--fill-factor has no effect: only an empty tree is built in bulk");
    return send_by(dataset::load_in_batches);
  }

  void show_progress(LoadStage stage, std::uint64_t rows) {
    const bool checking = stage == LoadStage::kChecking;
    if (std::exchange(stage_, stage) != stage) {
      if (checking) {
        progress_.emplace("checking", "KiB", file_.size() / limits::kKiB);
      } else {
        progress_.emplace(stage == LoadStage::kSorting ? "sorting" : "loading", "rows",
                          survey_.rows);
      }
    }
    progress_->update(checking ? file_.last_offset() / limits::kKiB : rows);
  }

  void print(const dataset::LoadReport& report, std::chrono::duration<double> elapsed) const {
    std::string text = fmt::format("LOAD {} -> {} rows ({} inserted, {} replaced", file_.name(),
                                   survey_.rows, report.inserted, report.replaced);
    if (survey_.bad_rows > 0) text += fmt::format("; {} bad rows skipped", survey_.bad_rows);
    call_.report(text + ')', with_revision({{"rows", survey_.rows},
                                            {"inserted", report.inserted},
                                            {"replaced", report.replaced},
                                            {"bad_rows", survey_.bad_rows},
                                            {"bulk", in_bulk_},
                                            {"seconds", elapsed.count()}},
                                           report.revision));
  }

  const Invocation& call_;
  const dataset::InputFile& file_;
  dataset::EntryOptions entries_;
  client::IndexOptions shape_ = read_shape(call_.arguments);
  dataset::Notices notices_{tell};
  dataset::TableSurvey survey_;
  bool in_bulk_ = false;
  std::optional<LoadStage> stage_;
  std::optional<Progress> progress_;
};

Result<ExitStatus> load(Invocation& call) {
  const auto entries = read_entry_options(call.arguments);
  if (!entries) return std::unexpected(entries.error());
  const auto fill_factor = read_fill_factor(call.arguments);
  if (!fill_factor) return std::unexpected(fill_factor.error());
  const auto file = call.open_input(*call.arguments.text("FILE"));
  if (!file) return std::unexpected(file.error());
  return Load(call, *file, *entries).run(*fill_factor);
}

// Progress would cut into rows that reach the terminal, whether directly or through a pager.
bool output_is_a_file() {
  struct stat status{};
  return ::fstat(STDOUT_FILENO, &status) == 0 && S_ISREG(status.st_mode);
}

Result<ExitStatus> dump(Invocation& call) {
  const bool for_spreadsheet = call.arguments.has("--spreadsheet");
  if (for_spreadsheet && call.json) {
    return bad_input("--spreadsheet and --json cannot both hold (choose one)");
  }
  const auto form = for_spreadsheet ? dataset::DumpForm::kSpreadsheet : dataset::DumpForm::kExact;
  const auto index = call.client.get_index(call.index);
  if (!index) return std::unexpected(index.error());

  Progress progress("dumping", "records", index->records);
  const bool show_progress = output_is_a_file();
  std::uint64_t records = 0;
  bool header_due = !call.json;  // Not before the first chunk, so that a refusal prints nothing.
  const client::RangeQuery query{.any_order = true,
                                 .skip_damaged = call.arguments.has("--skip-damaged")};
  client::Losses losses;
  const auto done = call.client.range(call.index, query, [&](const auto& chunk) {
    losses = chunk.losses;
    if (std::exchange(header_due, false)) call.out.line(dump_header(index->options.fields, form));
    for (const client::Entry& entry : chunk.entries) {
      if (call.json) {
        call.out.object({key_member(entry.key), value_member(entry.value)});
      } else {
        call.out.line(dump_row(entry, form));
      }
    }
    if (show_progress) progress.update(records += chunk.count);
    return call.out.flush();
  });
  if (!done) return std::unexpected(with_advice_to_skip(done.error()));
  return report_losses(losses);
}

}  // namespace

std::vector<Command> table_commands() {
  return {
      {.name = "load",
       .summary = "Store the rows of a delimited table, creating the index if need be",
       .parameters = with_shape_parameters(with_file_parameters(
           {{"--key-column", "COLUMN", "By heading, or by number from 1 (default: 1)"},
            {"--value-columns", "LIST",
             "Such as artist,3; joined by \" - \" (default: all others)"},
            {"--header", "", "The first row names the columns (default: detect)"},
            {"--no-header", "", "The first row is data"},
            {"--trim", "", "Drop the spaces around cells (default: keep them)"},
            {"--fill-factor", "SHARE", "How full to build an empty tree, 0.5 to 1 (default: 0.9)"},
            {"--no-bulk", "", "Insert in file order even into an empty tree"}})),
       .examples = {"--index tracks load tracks.csv",
                    "--index by-title load tracks.csv --key bytes --key-column title"},
       .run = load},
      {.name = "dump",
       .summary = "Print a whole index, as CSV that `load` reads back exactly",
       .parameters = {{"--spreadsheet", "", "Write for a spreadsheet: no cell becomes a formula"},
                      {"--skip-damaged", "",
                       "Print what can still be read, and say what was skipped"}},
       .examples = {"--index tracks dump > tracks.csv", "dump --json"},
       .run = dump},
  };
}

}  // namespace keyleaf::cli
