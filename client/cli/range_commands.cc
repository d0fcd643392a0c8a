// The commands on many keys: range and delete-range.
#include <fmt/core.h>

#include "cli/invocation.h"
#include "cli/record_text.h"

namespace keyleaf::cli {
namespace {

Result<client::KeyRange> read_range(const Invocation& call) {
  const Arguments& arguments = call.arguments;
  if (arguments.has("TO") && arguments.has("--to")) {
    return bad_input("the range has two ends, TO and --to (give one)");
  }
  const auto index = call.client.get_index(call.index);
  if (!index) return std::unexpected(index.error());
  client::KeyRange range{.prefix = arguments.text("--prefix")};
  for (const auto& [name, end] : {std::pair{"FROM", &range.start}, std::pair{"TO", &range.end},
                                  std::pair{"--to", &range.end}}) {
    const auto text = arguments.text(name);
    if (!text) continue;
    const auto key = parse_key(*text, *index);
    if (!key) return std::unexpected(key.error());
    *end = *key;
  }
  return range;
}

std::string range_text(const client::KeyRange& range) {
  const auto end_text = [](const auto& end) { return end ? key_text(*end) : "*"; };
  return fmt::format("{} {}{}", end_text(range.start), end_text(range.end),
                     range.prefix ? " PREFIX " + *range.prefix : "");
}

void print_entry(const Invocation& call, const client::Entry& entry, bool keys_only) {
  if (call.json) {
    Object object{key_member(entry.key)};
    if (!keys_only) object.push_back(value_member(entry.value));
    call.out.object(object);
  } else {
    call.out.line(key_text(entry.key) + (keys_only ? "" : " -> " + value_text(entry.value)));
  }
}

// The heading waits for the first chunk, so that a refused range prints nothing.
Result<ExitStatus> print_entries(const Invocation& call, const client::RangeQuery& query) {
  bool heading_due = !call.json;
  const auto done = call.client.range(call.index, query, [&](const client::RangeChunk& chunk) {
    if (std::exchange(heading_due, false)) call.out.line("RANGE " + range_text(query.range));
    for (const client::Entry& entry : chunk.entries) print_entry(call, entry, query.keys_only);
    return call.out.flush();
  });
  if (!done) return std::unexpected(done.error());
  return ExitStatus::kDone;
}

Result<ExitStatus> print_count(const Invocation& call, const client::RangeQuery& query) {
  std::uint64_t count = 0;
  const auto done = call.client.range(call.index, query, [&](const client::RangeChunk& chunk) {
    count += chunk.count;
    return Result<>();
  });
  if (!done) return std::unexpected(done.error());
  call.report(std::to_string(count), {{"count", count}});
  return ExitStatus::kDone;
}

Result<ExitStatus> range(Invocation& call) {
  const auto keys = read_range(call);
  if (!keys) return std::unexpected(keys.error());
  const client::RangeQuery query{.range = *keys,
                                 .reverse = call.arguments.has("--reverse"),
                                 .limit = call.arguments.number("--limit").value_or(0),
                                 .keys_only = call.arguments.has("--keys-only"),
                                 .count_only = call.arguments.has("--count")};
  return query.count_only ? print_count(call, query) : print_entries(call, query);
}

Result<ExitStatus> delete_range(Invocation& call) {
  const auto keys = read_range(call);
  if (!keys) return std::unexpected(keys.error());
  // An empty start or prefix, as from an unset shell variable, narrows nothing.
  const bool narrowed = !key_text(keys->start.value_or("")).empty() || keys->end ||
                        !keys->prefix.value_or("").empty();
  if (narrowed == call.arguments.has("--all")) {
    return bad_input("delete-range takes either a range or a prefix, or --all to empty the index");
  }
  const auto deleted = call.client.delete_range(call.index, *keys);
  if (!deleted) return std::unexpected(deleted.error());
  call.report(fmt::format("REMOVE RANGE {} -> {} removed", range_text(*keys), *deleted),
              {{"deleted", *deleted}});
  return ExitStatus::kDone;
}

}  // namespace

std::vector<Command> range_commands() {
  const Parameter from{"FROM", "", "The lowest key, included (default: open)"};
  const Parameter to{"TO", "", "The highest key, included (default: open)"};
  const Parameter only_to{"--to", "KEY", "The highest key, when the start is left open"};
  const Parameter prefix{"--prefix", "P", "Only the byte keys that begin with this"};
  return {
      {.name = "range",
       .summary = "List the records between two keys",
       .parameters = {from,
                      to,
                      only_to,
                      prefix,
                      {"--reverse", "", "Go from the highest key to the lowest"},
                      {.name = "--limit",
                       .placeholder = "N",
                       .help = "Stop after this many records",
                       .bounds = Bounds{.least = 1}},
                      {"--keys-only", "", "Leave out the values"},
                      {"--count", "", "Print only the number of records"}},
       .examples = {"range 300 600", "range --reverse --limit 10", "range --prefix user: --count"},
       .run = range},
      {.name = "delete-range",
       .summary = "Remove the records between two keys, all or nothing",
       .parameters = {from, to, only_to, prefix, {"--all", "", "Remove every record"}},
       .examples = {"delete-range 300 600", "--index scratch delete-range --all"},
       .run = delete_range},
  };
}

}  // namespace keyleaf::cli
