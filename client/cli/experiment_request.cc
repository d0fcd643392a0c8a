#include "cli/experiment_request.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "cli/file_options.h"
#include "cli/index_shape.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

using dataset::cited;

constexpr std::uint32_t kAnyNumber = std::numeric_limits<std::uint32_t>::max();

// Leaves `numbers` as they are if the option is not given.
Result<> read_numbers(const Arguments& arguments, std::string_view option, Bounds bounds,
                      std::vector<std::uint32_t>& numbers) {
  if (!arguments.has(option)) return {};
  const auto items = split_list(option, *arguments.text(option));
  if (!items) return std::unexpected(items.error());
  if (items->size() > limits::kMaxGridValues) {
    return bad_input(fmt::format("{} takes at most {} numbers", option, limits::kMaxGridValues));
  }
  numbers.clear();
  for (const std::string& item : *items) {
    const auto number = dataset::parse_exactly<std::uint32_t>(item);
    // The 000 of "1,000" is refused with all other odd spellings.
    if (!number || std::to_string(*number) != item || *number < bounds.least ||
        *number > bounds.most) {
      return bad_input(
          fmt::format("{} takes plain whole numbers from {} to {} between commas, not {}", option,
                      bounds.least, bounds.most, cited(item)));
    }
    numbers.push_back(*number);
  }
  return {};
}

Result<> read_recipe(const Arguments& arguments, study::Recipe& recipe) {
  recipe.search_percent = arguments.number("--search-percent").value_or(recipe.search_percent);
  recipe.delete_percent = arguments.number("--delete-percent").value_or(recipe.delete_percent);
  recipe.seed = arguments.number("--seed").value_or(recipe.seed);
  if (Result<> read = read_numbers(arguments, "--fields", {1, limits::kMaxFields}, recipe.fields);
      !read) {
    return read;
  }
  return read_numbers(arguments, "--volumes", {1, limits::kMaxGeneratedRows}, recipe.volumes);
}

Result<> read_files(const Arguments& arguments, ExperimentRequest& request) {
  for (const std::string_view option :
       {"--fields", "--volumes", "--search-percent", "--delete-percent", "--seed"}) {
    if (!arguments.has(option)) continue;
    return bad_input(
        fmt::format("{} shapes generated data, but files are given (leave one out)", option));
  }
  const std::string text = *arguments.text("FILES");
  std::error_code unknown;
  // A path may itself hold a comma.
  const auto paths =
      std::filesystem::exists(text, unknown) ? std::vector{text} : split_list("FILES", text);
  if (!paths) return std::unexpected(paths.error());
  auto files = study::expand_directories(*paths);
  if (!files) return std::unexpected(files.error());
  request.files = std::move(*files);
  const auto options = read_table_options(arguments);
  if (!options) return std::unexpected(options.error());
  request.table_options = *options;
  return {};
}

Result<> read_contenders(const Arguments& arguments, std::vector<study::Contender>& contenders) {
  const auto words = split_list("--kinds", arguments.text("--kinds").value_or("bplus,btree,hash"));
  if (!words) return std::unexpected(words.error());
  for (const std::string& word : *words) {
    client::IndexOptions options{.kind = kind_named(word)};
    if (!options.kind) return bad_input("--kinds takes bplus, btree and hash, not " + cited(word));
    // The mixing function has a random seed, so its counters differ from run to run.
    if (options.kind == client::IndexKind::kHash) {
      options.hash_function = arguments.text("--hash-function") == "mix"
                                  ? client::HashFunction::kMix
                                  : client::HashFunction::kLowBits;
    }
    contenders.push_back({word, options});
  }
  return {};
}

}  // namespace

std::string ExperimentRequest::settings() const {
  std::string text = "The data came from SIOgen files.";
  if (files.empty()) {
    text = fmt::format(
        "The data was generated from seed {}, with {} searches and {} deletes for every 100 "
        "inserts.",
        recipe.seed, recipe.search_percent, recipe.delete_percent);
  }
  text += fmt::format(" Trees read {} ranges, each {} keys wide.", ranges.count, ranges.width);
  for (const study::Contender& contender : contenders) {
    if (const auto& function = contender.options.hash_function) {
      text += fmt::format(" The hash function was {}.", word_for(*function));
    }
  }
  return text;
}

std::vector<Parameter> experiment_parameters() {
  std::vector<Parameter> parameters{
      {.name = "FILES",
       .help = "SIOgen files or directories of them, between commas (default: generate data)"},
      {"--kinds", "LIST", "The kinds to compare (bplus,btree,hash)"},
      {"--node-bytes", "LIST", "Node sizes, as for `create` (256,512,1024)"},
      {"--fields", "LIST", "Generated data: fields a record (5,10,20)"},
      {"--volumes", "LIST", "Generated data: records inserted (500,2000,5000)"},
      number_option("--search-percent", "Generated data: searches for 100 inserts (50)",
                    {0, limits::kMaxSearchPercent}),
      number_option("--delete-percent", "Generated data: deletes for 100 inserts (10)", {0, 100}),
      number_option("--seed", "Generated data: the same seed gives the same rows (42)", {}),
      number_option("--ranges", "Ranges read from each tree (100)",
                    {0, limits::kMaxExperimentRanges}),
      number_option("--range-width", "Consecutive keys that a range covers (100)", {1, kAnyNumber}),
      {.name = "--hash-function",
       .placeholder = "NAME",
       .help = "low-bits (default), whose counters repeat exactly, or mix",
       .choices = {"low-bits", "mix"}},
      {"--csv", "FILE", "Where every counter goes (experiment.csv)"},
      {"--html", "FILE", "Where the report with charts goes (experiment.html)"},
  };
  // Of the reader's parameters, these two make sense only for a single file.
  for (const Parameter& parameter : with_file_parameters({})) {
    if (parameter.name != "FILE" && parameter.name != "--from-line")
      parameters.push_back(parameter);
  }
  return parameters;
}

Result<ExperimentRequest> read_experiment(const Arguments& arguments) {
  ExperimentRequest request{
      .reports = {.csv = arguments.text("--csv").value_or("experiment.csv"),
                  .html = arguments.text("--html").value_or("experiment.html")}};
  study::RangePlan& ranges = request.ranges;
  ranges.count = arguments.number("--ranges").value_or(ranges.count);
  ranges.width =
      static_cast<std::uint32_t>(arguments.number("--range-width").value_or(ranges.width));

  Result<> read = arguments.has("FILES") ? read_files(arguments, request)
                                         : read_recipe(arguments, request.recipe);
  if (read)
    read = read_numbers(arguments, "--node-bytes", {limits::kMinNodeBytes, kAnyNumber},
                        request.node_bytes);
  if (read) read = read_contenders(arguments, request.contenders);
  if (!read) return std::unexpected(read.error());
  return request;
}

}  // namespace keyleaf::cli
