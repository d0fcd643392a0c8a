// The commands for studying indexes: show and experiment.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "cli/experiment_request.h"
#include "cli/index_shape.h"
#include "cli/invocation.h"
#include "cli/progress.h"
#include "cli/record_text.h"
#include "cli/supervise.h"
#include "keyleaf/limits.h"
#include "study/data_sources.h"
#include "study/picture.h"
#include "study/report_files.h"
#include "study/results.h"

namespace keyleaf::cli {
namespace {

constexpr std::uint32_t kAnyDepth = std::numeric_limits<std::uint32_t>::max();

std::uint32_t count_of(const Arguments& arguments, std::string_view option, std::uint32_t usual) {
  return static_cast<std::uint32_t>(arguments.number(option).value_or(usual));
}

std::vector<std::int32_t> numbers_of(const std::vector<client::PageId>& pages) {
  static_assert(std::in_range<std::int32_t>(limits::kMaxPages));
  std::vector<std::int32_t> numbers(pages.size());
  std::ranges::transform(pages, numbers.begin(),
                         [](auto id) { return static_cast<std::int32_t>(id); });
  return numbers;
}

// Each key is an object of its own, so that one that is not UTF-8 can go in Base64.
void print_page(Output& out, const KeyPrinter& keys, const client::PageSketch& page,
                std::uint64_t level, bool bucket) {
  const auto number = [](client::PageId id) { return std::uint64_t{std::to_underlying(id)}; };
  Object object{{"type", bucket ? "bucket" : "node"},
                {"page", number(page.id)},
                {"key_count", page.key_count}};
  if (bucket) {
    object.emplace_back("local_depth", std::uint64_t{page.local_depth});
    object.emplace_back("overflow_pages", std::uint64_t{page.overflow_pages});
  } else {
    object.emplace_back("level", level);
    object.emplace_back("children", numbers_of(page.children));
  }
  if (page.previous != client::PageId::kNone)
    object.emplace_back("previous", number(page.previous));
  if (page.next != client::PageId::kNone) object.emplace_back("next", number(page.next));
  out.object(object);
  for (const client::Key& key : page.keys) {
    out.object({{"type", "key"}, {"page", number(page.id)}, keys.member("key", key)});
  }
}

void print_objects(Output& out, const client::Structure& structure) {
  const bool hash = study::is_hash(structure);
  Object index{{"type", "index"},
               {"index", structure.info.name},
               {"kind", word_for(*structure.info.options.kind)},
               {hash ? "global_depth" : "height", std::uint64_t{structure.depth}},
               {"cut_off", !study::cut_off_note(structure).empty()}};
  if (hash) index.emplace_back("directory", numbers_of(structure.directory));
  out.object(index);
  const KeyPrinter keys(structure.info.options);
  for (std::size_t level = 0; level < structure.levels.size(); ++level) {
    for (const auto& page : structure.levels[level].pages) print_page(out, keys, page, level, hash);
  }
}

Result<ExitStatus> show(Invocation& call) {
  const bool dot = call.arguments.text("--format") == "dot";
  if (dot && call.json) return bad_input("--format dot and --json cannot both hold (choose one)");
  const auto structure = call.client.describe_structure(
      call.index, {.max_levels = count_of(call.arguments, "--depth", 0),
                   .max_width = count_of(call.arguments, "--width", 0),
                   .max_keys = count_of(call.arguments, "--keys", 0)});
  if (!structure) return std::unexpected(structure.error());
  if (call.json) {
    print_objects(call.out, *structure);
    return ExitStatus::kDone;
  }
  for (const auto& line : dot ? study::draw_as_dot(*structure) : study::draw_as_text(*structure)) {
    call.out.line(line);
  }
  return ExitStatus::kDone;
}

Result<std::vector<study::DataSource>> read_sources(const Invocation& call,
                                                    const ExperimentRequest& request,
                                                    dataset::Notices& notices) {
  if (request.files.empty()) return study::generated_sources(request.recipe);
  const auto open = [&call](const std::string& path) { return call.open_input(path); };
  return study::file_sources(request.files, open, request.table_options, notices);
}

Result<std::vector<study::Trial>> run_trials(const Invocation& call,
                                             const ExperimentRequest& request) {
  dataset::Notices notices(tell);
  auto sources = read_sources(call, request, notices);
  if (!sources) return std::unexpected(sources.error());
  const study::Plan plan{std::move(*sources), request.node_bytes, request.contenders,
                         request.ranges};

  Progress progress("experimenting", "trials", plan.trials());
  return supervise(call, progress,
                   std::bind_front(study::run_experiment, call.client, std::cref(plan)));
}

Object object_of(const study::Row& row) {
  Object object;
  for (const study::NamedCell& cell : row) {
    const auto add = [&]<typename Held>(const Held& held) {
      if constexpr (!std::is_same_v<Held, std::monostate>) object.emplace_back(cell.name, held);
    };
    std::visit(add, cell.value);
  }
  return object;
}

// Nothing is printed until the last index is gone, so a reader that leaves cannot strand one.
Result<ExitStatus> experiment(Invocation& call) {
  const auto request = read_experiment(call.arguments);
  if (!request) return std::unexpected(request.error());
  const study::ReportFiles& reports = request->reports;
  if (Result<> usable = reports.check(request->files); !usable)
    return std::unexpected(usable.error());
  const auto trials = run_trials(call, *request);
  if (!trials) return std::unexpected(trials.error());

  const Result<> written = reports.write(*trials, request->settings());
  if (call.json) {
    for (const study::Row& row : study::detail_rows(*trials)) call.out.object(object_of(row));
  } else {
    call.out.table(study::as_text(study::summary_rows(*trials)));
  }
  if (!written) return std::unexpected(written.error());
  if (!call.json) {
    call.out.line(fmt::format("EXPERIMENT {} trials -> {} and {}", trials->size(), reports.csv,
                              reports.html));
  }
  return ExitStatus::kDone;
}

}  // namespace

std::vector<Command> study_commands() {
  return {
      {.name = "show",
       .summary = "Draw a tree by levels, or a hash's directory and buckets",
       .parameters = {{.name = "--format",
                       .placeholder = "FORMAT",
                       .help = "text (default), or dot for Graphviz",
                       .choices = {"text", "dot"}},
                      {.name = "--depth",
                       .placeholder = "N",
                       .help = "Levels of a tree, from the root (8)",
                       .bounds = Bounds{1, kAnyDepth}},
                      {.name = "--width",
                       .placeholder = "N",
                       .help = "Nodes on a level, or directory entries (32)",
                       .bounds = Bounds{1, limits::kMaxSketchWidth}},
                      {.name = "--keys",
                       .placeholder = "N",
                       .help = "Keys of a node or bucket (16)",
                       .bounds = Bounds{1, limits::kMaxSketchKeys}}},
       .examples = {"--index points show", "show --format dot | dot -Tsvg > index.svg"},
       .run = show},
      {.name = "experiment",
       .summary = "Compare the kinds of index, and write the results as CSV and HTML",
       .parameters = experiment_parameters(),
       .examples = {"experiment", "experiment --kinds bplus,hash --fields 10 --volumes 1000,100000",
                    "experiment small.csv,large.csv.gz --node-bytes 512 --html report.html"},
       .run = experiment},
  };
}

}  // namespace keyleaf::cli
