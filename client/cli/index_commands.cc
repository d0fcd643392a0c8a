// The commands on whole indexes: create, drop, list, stats and compact.
#include <fmt/format.h>

#include "cli/confirmation.h"
#include "cli/index_shape.h"
#include "cli/invocation.h"
#include "cli/record_text.h"
#include "cli/words.h"
#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

Object describe(const client::IndexInfo& index) {
  const client::IndexOptions& shape = index.options;
  Object object{{"index", index.name},
                {"kind", word_for(*shape.kind)},
                {"key_type", word_for(*shape.key_type)},
                {"records", index.records}};
  if (shape.fields) object.emplace_back("fields", std::uint64_t{*shape.fields});
  if (shape.order) object.emplace_back("order", std::uint64_t{*shape.order});
  if (shape.hash_function) object.emplace_back("hash_function", word_for(*shape.hash_function));
  if (shape.duplicates) object.emplace_back("duplicates", true);
  if (shape.storage == client::Storage::kHeap)
    object.emplace_back("storage", word_for(*shape.storage));
  if (shape.lazy_delete) object.emplace_back("lazy_delete", true);
  if (shape.on) object.emplace_back("on", *shape.on);
  if (shape.field) object.emplace_back("field", std::uint64_t{*shape.field});
  if (shape.path) object.emplace_back("path", *shape.path);
  if (shape.unique) object.emplace_back("unique", true);
  return object;
}

// The options of `create` that have no column of their own in a list.
std::string further_options(const client::IndexOptions& shape) {
  std::vector<std::string> words;
  if (shape.hash_function == client::HashFunction::kLowBits) {
    words.push_back("--hash-function " + word_for(*shape.hash_function));
  }
  if (shape.duplicates) words.emplace_back("--duplicates");
  if (shape.storage == client::Storage::kHeap)
    words.push_back("--storage " + word_for(*shape.storage));
  if (shape.lazy_delete) words.emplace_back("--lazy-delete");
  if (shape.on) words.push_back("--on " + *shape.on);
  if (shape.field) words.push_back(fmt::format("--field {}", *shape.field));
  if (shape.path) words.push_back("--path " + typed_form(*shape.path, '\0'));
  if (shape.unique) words.emplace_back("--unique");
  return fmt::to_string(fmt::join(words, " "));
}

Object describe(const client::IndexStats& stats) {
  Object object = describe(stats.info);
  const auto add = [&object](std::initializer_list<Member> members) {
    object.insert(object.end(), members);
  };
  if (stats.info.options.path) add({{"left_out", stats.left_out}});
  add({{"pages", stats.pages},
       {"fill_factor", stats.fill_factor},
       {"splits", stats.splits},
       {"merges", stats.merges}});
  if (const auto& tree = stats.tree) {
    add({{"height", std::uint64_t{tree->height}},
         {"page_reads", tree->page_reads},
         {"page_writes", tree->page_writes},
         {"borrows", tree->borrows}});
  }
  if (const auto& hash = stats.hash) {
    add({{"bucket_reads", hash->bucket_reads},
         {"bucket_writes", hash->bucket_writes},
         {"directory_doublings", hash->directory_doublings},
         {"global_depth", std::uint64_t{hash->global_depth}},
         {"num_buckets", hash->num_buckets},
         {"load_factor", hash->load_factor}});
  }
  add({{"cache_hits", stats.cache_hits},
       {"cache_misses", stats.cache_misses},
       {"requests", stats.latency.requests},
       {"latency_p50_us", stats.latency.p50_microseconds},
       {"latency_p99_us", stats.latency.p99_microseconds},
       {"latency_p999_us", stats.latency.p999_microseconds}});
  return object;
}

// A mistyped path, or the wrong type of key, would otherwise give an empty index in silence.
void tell_of_left_out(const Invocation& call, const client::IndexInfo& index) {
  const auto stats = call.client.stats(index.name);
  if (!stats || stats->left_out == 0) return;
  const client::KeyType type = *index.options.key_type;
  const std::string_view taken = type == client::KeyType::kBytes ? "string" : "number";
  std::string notice = fmt::format(
      "{} records of {} are left out: they are not JSON with a {}{} at {}", stats->left_out,
      *index.options.on, type == client::KeyType::kInteger ? "whole " : "", taken,
      dataset::cited(*index.options.path));
  if (type != client::KeyType::kFloat) {
    notice += type == client::KeyType::kBytes ? " (numbers need --key int or --key float)"
                                              : " (fractions need --key float)";
  }
  tell(notice);
}

Result<ExitStatus> create(Invocation& call) {
  client::Revision revision{};
  const client::IndexOptions shape = read_shape(call.arguments);
  if (!dataset::is_utf8(shape.path.value_or(""))) {
    return bad_input(
        "--path is not UTF-8, as the names in JSON are (check the terminal's encoding)");
  }
  const auto index = call.client.create_index(*call.arguments.text("NAME"), shape, &revision);
  if (!index) return std::unexpected(index.error());
  call.report(fmt::format("CREATE {} -> OK", index->name),
              with_revision(describe(*index), revision));
  if (index->options.path) tell_of_left_out(call, *index);
  return ExitStatus::kDone;
}

Result<ExitStatus> drop(Invocation& call) {
  const std::string name = *call.arguments.text("NAME");
  if (must_ask(call)) {
    const auto index = call.client.get_index(name);
    if (!index) return std::unexpected(index.error());
    const std::string question =
        fmt::format("Drop index {} with its {} records?", name, index->records);
    if (!ask(call, question)) return ExitStatus::kNegative;
  }
  client::Revision revision{};
  const Result<> done = call.client.drop_index(name, &revision);
  if (!done) return std::unexpected(done.error());
  call.report(fmt::format("DROP {} -> OK", name),
              with_revision({{"index", name}, {"dropped", true}}, revision));
  return ExitStatus::kDone;
}

Result<ExitStatus> list(Invocation& call) {
  const auto indexes = call.client.list_indexes();
  if (!indexes) return std::unexpected(indexes.error());
  if (call.json) {
    for (const client::IndexInfo& index : *indexes) call.out.object(describe(index));
    return ExitStatus::kDone;
  }
  const auto or_dash = [](auto count) { return count ? std::to_string(*count) : "-"; };
  Table table{{"NAME", "KIND", "KEY", "FIELDS", "ORDER", "RECORDS"}};
  for (const client::IndexInfo& index : *indexes) {
    const client::IndexOptions& shape = index.options;
    table.push_back({index.name, word_for(*shape.kind), word_for(*shape.key_type),
                     or_dash(shape.fields), or_dash(shape.order), std::to_string(index.records)});
    if (std::string options = further_options(shape); !options.empty()) {
      table.back().push_back(std::move(options));
      table.front().resize(table.back().size(), "OPTIONS");
    }
  }
  call.out.table(table);
  return ExitStatus::kDone;
}

Result<ExitStatus> stats(Invocation& call) {
  const auto counters = call.arguments.has("--reset") ? call.client.reset_stats(call.index)
                                                      : call.client.stats(call.index);
  if (!counters) return std::unexpected(counters.error());
  call.report_members(describe(*counters));
  return ExitStatus::kDone;
}

Result<ExitStatus> compact(Invocation& call) {
  const bool all = call.arguments.has("--all");
  const auto gain = all ? call.client.compact_all() : call.client.compact(call.index);
  if (!gain) return std::unexpected(gain.error());
  call.report(fmt::format("COMPACT {} -> OK (pages {} to {}, bytes on disk {} to {})",
                          all ? "*" : call.index, gain->pages_before, gain->pages_after,
                          gain->disk_bytes_before, gain->disk_bytes_after),
              {all ? Member{"all", true} : Member{"index", call.index},
               {"pages_before", gain->pages_before},
               {"pages_after", gain->pages_after},
               {"disk_bytes_before", gain->disk_bytes_before},
               {"disk_bytes_after", gain->disk_bytes_after}});
  return ExitStatus::kDone;
}

}  // namespace

std::vector<Command> index_commands() {
  const Parameter name{.name = "NAME", .help = "The index", .required = true};
  return {
      {.name = "create",
       .summary = "Create an empty index",
       .parameters = with_shape_parameters({name}),
       .examples = {"create users --kind hash --key bytes", "create points --fields 3 --order 4",
                    "create by_y --on points --field 3",
                    "create by_city --on people --path address.city",
                    "create by_email --on people --path email --unique"},
       .run = create},
      {.name = "drop",
       .summary = "Remove an index with all its records",
       .parameters = {name, yes_flag()},
       .examples = {"drop points"},
       .run = drop},
      {.name = "list", .summary = "List the indexes", .examples = {"list --json"}, .run = list},
      {.name = "stats",
       .summary = "Print an index's size and counters",
       .parameters = {{"--reset", "", "Then set the counters to zero"}},
       .examples = {"--index points stats", "stats --reset --json"},
       .run = stats},
      {.name = "compact",
       .summary = "Repack an index and give its free space back to the file system",
       .parameters = {{"--all", "", "Every index, whatever --index says"}},
       .examples = {"--index points compact", "compact --all"},
       .run = compact},
  };
}

}  // namespace keyleaf::cli
