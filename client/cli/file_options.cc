#include "cli/file_options.h"

#include <fmt/format.h>

#include <cctype>

#include "cli/index_shape.h"
#include "dataset/rows/delimiter.h"
#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

// Sets the mark from an option that takes one character, or "none".
Result<> read_mark(const Arguments& arguments, std::string_view option, std::optional<char>& mark) {
  const auto text = arguments.text(option);
  if (!text) return {};
  mark.reset();
  if (text->size() == 1 && std::ispunct(static_cast<unsigned char>(text->front())) != 0)
    mark = text->front();
  if (mark || text == "none") return {};
  return bad_input(
      fmt::format("{} takes none or one punctuation mark, not {}", option, dataset::cited(*text)));
}

Result<> read_marks(const Arguments& arguments, dataset::TableOptions& options) {
  Result<> read = read_mark(arguments, "--quote", options.quote);
  if (read) read = read_mark(arguments, "--escape", options.escape);
  if (read) read = read_mark(arguments, "--comment", options.comment);
  options.detect_comments = !arguments.has("--comment");
  const auto clash = [](const auto& one, const auto& other) { return one && one == other; };
  if (clash(options.quote, options.escape) || clash(options.quote, options.comment) ||
      clash(options.escape, options.comment)) {
    return bad_input(
        "--quote, --escape and --comment need different marks (a doubled quote is read without "
        "--escape)");
  }
  return read;
}

}  // namespace

std::vector<Parameter> with_file_parameters(std::vector<Parameter> parameters) {
  parameters.insert(
      parameters.begin(),
      {.name = "FILE", .help = "May be gzipped; - is standard input", .required = true});
  parameters.insert(
      parameters.end(),
      {{.name = "--from-line",
        .placeholder = "N",
        .help = "Pass over the rows before this line",
        .bounds = Bounds{.least = 1}},
       {"--skip-bad-rows", "", "Leave bad rows out instead of refusing the file"},
       {"--encoding", "NAME", "Such as utf-8 or windows-1252 (default: detect)"},
       {"--delimiter", "CHAR", "comma, semicolon, tab, bar or a mark (default: detect)"},
       {"--quote", "CHAR", "The mark around cells, or none if quotes are plain text (default: \")"},
       {"--escape", "CHAR", "A mark such as '\\' that makes the next character plain text"},
       {"--comment", "CHAR",
        "A mark such as '#' that starts a comment, or none (default: # at the top)"},
       {.name = "--decimal-mark",
        .placeholder = "CHAR",
        .help = "A point or a comma: settles what 1,000 and 1.000 mean",
        .choices = {".", ","}}});
  return parameters;
}

Result<dataset::TableOptions> read_table_options(const Arguments& arguments) {
  dataset::TableOptions options{.encoding = arguments.text("--encoding"),
                                .skip_bad_rows = arguments.has("--skip-bad-rows")};
  if (const auto mark = arguments.text("--decimal-mark")) options.decimal_mark = mark->front();
  if (const auto text = arguments.text("--delimiter")) {
    options.delimiter = dataset::parse_delimiter(*text);
    if (!options.delimiter) {
      return bad_input("--delimiter takes comma, semicolon, tab, bar or a punctuation mark, not " +
                       dataset::cited(*text));
    }
  }
  if (Result<> read = read_marks(arguments, options); !read) return std::unexpected(read.error());
  return options;
}

Result<client::IndexInfo> destination(const Invocation& call, const client::IndexOptions& shape) {
  if (Result<> ready = ensure_index(call, shape); !ready) return std::unexpected(ready.error());
  auto index = call.client.get_index(call.index);
  if (!index || !index->options.on) return index;
  return client::fail(
      client::ErrorCode::kFailedPrecondition,
      fmt::format("index {} is a secondary index, which takes no writes (use its base, {})",
                  dataset::cited(index->name), dataset::cited(*index->options.on)));
}

std::vector<std::string> unique_indexes(const Invocation& call) {
  std::vector<std::string> names;
  for (const client::IndexInfo& index :
       call.client.list_indexes().value_or(std::vector<client::IndexInfo>())) {
    if (index.options.unique && index.options.on == call.index) names.push_back(index.name);
  }
  return names;
}

ExitStatus report_refused(const Invocation& call, const dataset::InputFile& file,
                          const dataset::RefusedRows& rows) {
  if (rows.count == 0) return ExitStatus::kDone;
  const std::string indexes = fmt::to_string(fmt::join(unique_indexes(call), " or "));
  for (const std::uint64_t line : rows.first_lines) {
    tell(fmt::format("{}:{}: the row was not stored: it would repeat a key of the unique index {}",
                     file.name(), line, indexes));
  }
  if (rows.count > rows.first_lines.size()) {
    tell(fmt::format("{}: nor were {} more such rows", file.name(),
                     rows.count - rows.first_lines.size()));
  }
  return ExitStatus::kNegative;
}

}  // namespace keyleaf::cli
