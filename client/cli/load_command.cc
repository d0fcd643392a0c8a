// The command that stores the rows of a file: load.
#include <fmt/core.h>

#include <chrono>
#include <memory>
#include <ranges>

#include "cli/file_options.h"
#include "cli/index_shape.h"
#include "cli/invocation.h"
#include "cli/progress.h"
#include "cli/record_text.h"
#include "dataset/entries/survey.h"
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
                                .key_column = arguments.text("--key-column"),
                                .pad_rows = arguments.has("--pad-rows")};
  if (arguments.text("--values") == "json") options.values = dataset::ValueForm::kJson;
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

// Whether a bulk load was refused for a cause that does not stop batches: another client has
// written meanwhile, a row repeats a unique key, or the server is at its limit of bulk loads.
bool batches_may_do(const client::Error& refusal) {
  return refusal.code == ErrorCode::kFailedPrecondition ||
         (refusal.code == ErrorCode::kResourceExhausted && refusal.message.contains("bulk loads"));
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
    return report_refused(call_, file_, report->not_unique);
  }

 private:
  // How the rows are read follows from the flags, then the index, then the file.
  Result<> settle_shape() {
    const auto index = call_.client.get_index(call_.index);
    if (!index && index.error().code != ErrorCode::kNotFound) return std::unexpected(index.error());
    const bool exists = index && !index->unborn;
    if (exists && !shape_.key_type) shape_.key_type = index->options.key_type;
    if (exists && !shape_.fields) shape_.fields = index->options.fields;
    entries_.byte_keys = shape_.key_type == client::KeyType::kBytes;
    entries_.fields = shape_.fields;
    entries_.duplicates = shape_.duplicates || (exists && index->options.duplicates);
    if (shape_.fields && entries_.values == dataset::ValueForm::kJson) {
      return bad_input(
          "a record index holds integers, not JSON (load into a new index, without --fields)");
    }
    return exists ? Result<>() : take_shape_from_file();
  }

  Result<> take_shape_from_file() {
    const auto hint = dataset::find_shape_hint(file_, entries_, notices_);
    if (!hint) return std::unexpected(hint.error());
    if (!shape_.fields) entries_.fields = shape_.fields = hint->fields;
    if (!shape_.key_type && hint->byte_keys) {
      shape_.key_type = client::KeyType::kBytes;
      entries_.byte_keys = true;
      tell(file_.name() +
           ": the first key is a string, so the index will have byte keys (--key int overrides)");
    }
    may_need_duplicates_ =
        hint->repeats_are_duplicates && !shape_.duplicates &&
        shape_.kind.value_or(client::IndexKind::kBPlus) == client::IndexKind::kBPlus;
    return {};
  }

  Result<> rewind() { return source_->restart(call_.arguments.number("--from-line").value_or(1)); }

  Result<> check() {
    auto source = dataset::open_entries(file_, entries_, notices_);
    if (!source) return std::unexpected(source.error());
    source_ = std::move(*source);
    if (Result<> ready = rewind(); !ready) return ready;
    const auto survey = dataset::survey_entries(*source_, [this](std::uint64_t rows) {
      if (rows % dataset::kRowsPerUpdate == 0) show_progress(LoadStage::kChecking, rows);
    });
    if (!survey) return std::unexpected(survey.error());
    survey_ = *survey;
    if (survey_.rows == 0) {
      tell(file_.name() + (file_.size() == 0 ? ": it is empty, so " : ": ") +
           "there are no rows to load");
    }
    if (may_need_duplicates_ && survey_.repeats_a_key) {
      shape_.duplicates = true;
      tell(file_.name() +
           ": the dump repeats a key, so the index will keep duplicates (to avoid that, `create` "
           "it first)");
    }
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
      if (Result<> ready = rewind(); !ready) return std::unexpected(ready.error());
      return method(*source_, call_.client, options);
    };
    in_bulk_ = index->records == 0 && index->options.kind != client::IndexKind::kHash &&
               !call_.arguments.has("--no-bulk");
    if (in_bulk_) {
      auto report = send_by(dataset::load_in_bulk);
      if (report) return report;
      // A bulk load ends with its node. Whether or not it took effect, the same rows do no harm.
      const bool lost_its_node = report.error().code == ErrorCode::kUnavailable &&
                                 call_.client.fails_over() && !index->options.duplicates;
      if (!lost_its_node && !batches_may_do(report.error())) return report;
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
    Object object{{"rows", survey_.rows},
                  {"inserted", report.inserted},
                  {"replaced", report.replaced},
                  {"bad_rows", survey_.bad_rows},
                  {"bulk", in_bulk_},
                  {"seconds", elapsed.count()}};
    if (const std::uint64_t refused = report.not_unique.count; refused > 0) {
      text += fmt::format("; {} refused as not unique", refused);
      object.emplace_back("not_unique", refused);
    }
    call_.report(text + ')', with_revision(std::move(object), report.revision));
  }

  const Invocation& call_;
  const dataset::InputFile& file_;
  dataset::EntryOptions entries_;
  client::IndexOptions shape_ = read_shape(call_.arguments);
  dataset::Notices notices_{tell};
  std::unique_ptr<dataset::EntrySource> source_;
  dataset::TableSurvey survey_;
  bool may_need_duplicates_ = false;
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

}  // namespace

Command load_command() {
  return {
      .name = "load",
      .summary = "Store the rows of a table or of JSON lines, creating the index if need be",
      .parameters = with_shape_parameters(with_file_parameters(
          {{"--key-column", "COLUMN",
            "By heading, or by number from 1 (default: 1); of JSON lines, the member"},
           {.name = "--values",
            .placeholder = "FORM",
            .help = "text (default), or json: each row becomes an object, named by the header",
            .choices = {"text", "json"}},
           {"--value-columns", "LIST", "Such as artist,3; joined by \" - \" (default: all others)"},
           {"--header", "", "The first row names the columns (default: detect)"},
           {"--no-header", "", "The first row is data"},
           {"--trim", "", "Drop the spaces around cells (default: keep them)"},
           {"--pad-rows", "", "Fill a row that stops short with empty cells"},
           {"--fill-factor", "SHARE", "How full to build an empty tree, 0.5 to 1 (default: 0.9)"},
           {"--no-bulk", "", "Insert in file order even into an empty tree"}})),
      .examples = {"--index tracks load tracks.csv",
                   "--index by-title load tracks.csv --key bytes --key-column title",
                   "--index people load people.csv --values json",
                   "--index people load people.jsonl --key-column id"},
      .run = load};
}

}  // namespace keyleaf::cli
