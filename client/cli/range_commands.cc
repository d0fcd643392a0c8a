// The commands on many keys: range and delete-range.
#include <fmt/core.h>

#include <utility>

#include "cli/invocation.h"
#include "cli/range_text.h"
#include "cli/record_text.h"

namespace keyleaf::cli {
namespace {

void print_entry(const Invocation& call, const client::Entry& entry, bool keys_only,
                 client::Revision revision) {
  if (call.json) {
    Object object{key_member(entry.key)};
    if (!keys_only) object.push_back(value_member(entry.value));
    call.out.object(with_revision(std::move(object), revision));
  } else {
    call.out.line(key_text(entry.key) + (keys_only ? "" : " -> " + value_text(entry.value)));
  }
}

// The heading waits for the first chunk, so that a refused range prints nothing.
Result<client::Revision> print_entries(const Invocation& call, const client::RangeQuery& query) {
  bool heading_due = !call.json;
  client::Revision revision{};
  const auto done = call.client.range(call.index, query, [&](const client::RangeChunk& chunk) {
    if (std::exchange(heading_due, false)) call.out.line("RANGE " + range_text(query.range));
    revision = chunk.revision;
    for (const client::Entry& entry : chunk.entries) {
      print_entry(call, entry, query.keys_only, revision);
    }
    return call.out.flush();
  });
  if (!done) return std::unexpected(done.error());
  return revision;
}

Result<client::Revision> print_count(const Invocation& call, const client::RangeQuery& query) {
  std::uint64_t count = 0;
  client::Revision revision{};
  const auto done = call.client.range(call.index, query, [&](const client::RangeChunk& chunk) {
    count += chunk.count;
    revision = chunk.revision;
    return Result<>();
  });
  if (!done) return std::unexpected(done.error());
  call.report(std::to_string(count), with_revision({{"count", count}}, revision));
  return revision;
}

Result<ExitStatus> range(Invocation& call) {
  const auto keys = read_range(call);
  if (!keys) return std::unexpected(keys.error());
  const client::RangeQuery query{.range = *keys,
                                 .reverse = call.arguments.has("--reverse"),
                                 .limit = call.arguments.number("--limit").value_or(0),
                                 .keys_only = call.arguments.has("--keys-only"),
                                 .count_only = call.arguments.has("--count")};
  const auto revision = query.count_only ? print_count(call, query) : print_entries(call, query);
  if (!revision) return std::unexpected(revision.error());
  // Only on request: those who read the rows expect nothing else among them.
  if (call.arguments.has("--with-revision")) {
    const std::uint64_t number = std::to_underlying(*revision);
    call.report(fmt::format("REVISION {}", number), {{"revision", number}});
  }
  return ExitStatus::kDone;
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
  client::Revision revision{};
  const auto deleted = call.client.delete_range(call.index, *keys, &revision);
  if (!deleted) return std::unexpected(deleted.error());
  call.report(fmt::format("REMOVE RANGE {} -> {} removed", range_text(*keys), *deleted),
              with_revision({{"deleted", *deleted}}, revision));
  return ExitStatus::kDone;
}

}  // namespace

std::vector<Command> range_commands() {
  return {
      {.name = "range",
       .summary = "List the records between two keys",
       .parameters = with_range_parameters(
           {{"--reverse", "", "Go from the highest key to the lowest"},
            {.name = "--limit",
             .placeholder = "N",
             .help = "Stop after this many records",
             .bounds = Bounds{.least = 1}},
            {"--keys-only", "", "Leave out the values"},
            {"--count", "", "Print only the number of records"},
            {"--with-revision", "",
             "End with a line that gives the revision read, for `watch --after`"}}),
       .examples = {"range 300 600", "range --reverse --limit 10", "range --prefix user: --count"},
       .run = range},
      {.name = "delete-range",
       .summary = "Remove the records between two keys, all or nothing",
       .parameters = with_range_parameters({{"--all", "", "Remove every record"}}),
       .examples = {"delete-range 300 600", "--index scratch delete-range --all"},
       .run = delete_range},
  };
}

}  // namespace keyleaf::cli
