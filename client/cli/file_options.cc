#include "cli/file_options.h"

#include <fmt/core.h>

#include "cli/index_shape.h"
#include "dataset/delimiter.h"
#include "dataset/text.h"

namespace keyleaf::cli {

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

}  // namespace keyleaf::cli
