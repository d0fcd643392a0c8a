// The commands on many keys: range and delete-range.
#include <fmt/core.h>

#include <utility>

#include "cli/confirmation.h"
#include "cli/invocation.h"
#include "cli/range_text.h"
#include "cli/record_text.h"
#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

void print_chunk(const Invocation& call, const KeyPrinter& keys, const client::RangeChunk& chunk,
                 bool keys_only) {
  for (std::size_t at = 0; const auto& [key, value] : chunk.entries) {
    const auto base_key = base_key_at(chunk, at++);
    if (call.json) {
      Object object = keys.members(key, base_key);
      if (!keys_only) object.push_back(value_member(value));
      call.out.object(with_revision(std::move(object), chunk.revision));
    } else {
      call.out.line(keys.text(key, base_key) + (keys_only ? "" : " -> " + value_text(value)));
    }
  }
}

// The heading waits for the first chunk, so that a refused range prints nothing.
Result<client::Revision> print_entries(const Invocation& call, const KeyPrinter& keys,
                                       const client::RangeQuery& query) {
  bool heading_due = !call.json;
  client::Revision revision{};
  const auto done = call.client.range(call.index, query, [&](const client::RangeChunk& chunk) {
    if (std::exchange(heading_due, false)) call.out.line("RANGE " + range_text(query.range));
    revision = chunk.revision;
    print_chunk(call, keys, chunk, query.keys_only);
    return call.out.flush();
  });
  if (!done) return std::unexpected(done.error());
  return revision;
}

struct RangeCount {
  std::uint64_t records = 0;
  client::Revision revision{};
};

Result<RangeCount> count_range(const Invocation& call, const client::RangeQuery& query) {
  RangeCount count;
  const auto done = call.client.range(call.index, query, [&](const client::RangeChunk& chunk) {
    count = {count.records + chunk.count, chunk.revision};
    return Result<>();
  });
  if (!done) return std::unexpected(done.error());
  return count;
}

Result<client::Revision> print_count(const Invocation& call, const client::RangeQuery& query) {
  const auto count = count_range(call, query);
  if (!count) return std::unexpected(count.error());
  call.report(std::to_string(count->records),
              with_revision({{"count", count->records}}, count->revision));
  return count->revision;
}

Result<ExitStatus> range(Invocation& call) {
  const auto typed = read_range(call);
  if (!typed) return std::unexpected(typed.error());
  const client::RangeQuery query{.range = typed->keys,
                                 .reverse = call.arguments.has("--reverse"),
                                 .limit = call.arguments.number("--limit").value_or(0),
                                 .keys_only = call.arguments.has("--keys-only"),
                                 .count_only = call.arguments.has("--count")};
  const auto revision = query.count_only
                            ? print_count(call, query)
                            : print_entries(call, KeyPrinter(typed->index.options), query);
  if (!revision) return std::unexpected(revision.error());
  // Only on request: those who read the rows expect nothing else among them.
  if (call.arguments.has("--with-revision")) {
    const std::uint64_t number = std::to_underlying(*revision);
    call.report(fmt::format("REVISION {}", number), {{"revision", number}});
  }
  return ExitStatus::kDone;
}

// A start without an end is easily taken for a pattern, or for a single key.
Result<bool> confirm_open_range(const Invocation& call, const TypedRange& typed) {
  const client::KeyRange& range = typed.keys;
  if (!range.prefix.value_or("").empty() ||
      (range.start && range.end && !key_text(*range.start).empty()))
    return true;
  const auto* start = range.start ? std::get_if<std::string>(&*range.start) : nullptr;
  if (start != nullptr && !range.end && (start->ends_with('*') || must_ask(call))) {
    tell(
        fmt::format("{} is not a pattern: the range goes from there to the last key (for the keys "
                    "that begin so, use --prefix {})",
                    dataset::cited(*start),
                    dataset::cited(start->substr(0, start->find_last_not_of('*') + 1))));
  }
  if (!must_ask(call)) return true;
  std::uint64_t records = typed.index.records;
  if (range.start || range.end) {
    const auto count = count_range(call, {.range = range, .count_only = true});
    if (!count) return std::unexpected(count.error());
    records = count->records;
  }
  return records == 0 || ask(call, fmt::format("Remove {} of the {} records of index {}?", records,
                                               typed.index.records, typed.index.name));
}

Result<ExitStatus> delete_range(Invocation& call) {
  const auto typed = read_range(call);
  if (!typed) return std::unexpected(typed.error());
  const client::KeyRange& keys = typed->keys;
  // An empty start or prefix, as from an unset shell variable, narrows nothing.
  const bool narrowed =
      !key_text(keys.start.value_or("")).empty() || keys.end || !keys.prefix.value_or("").empty();
  if (narrowed == call.arguments.has("--all")) {
    return bad_input("delete-range takes either a range or a prefix, or --all to empty the index");
  }
  const auto confirmed = confirm_open_range(call, *typed);
  if (!confirmed) return std::unexpected(confirmed.error());
  if (!*confirmed) return ExitStatus::kNegative;
  client::Revision revision{};
  const auto deleted = call.client.delete_range(call.index, keys, &revision);
  if (!deleted) return std::unexpected(deleted.error());
  call.report(fmt::format("REMOVE RANGE {} -> {} removed", range_text(keys), *deleted),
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
       .parameters = with_range_parameters({{"--all", "", "Remove every record"}, yes_flag()}),
       .examples = {"delete-range 300 600", "--index scratch delete-range --all"},
       .run = delete_range},
  };
}

}  // namespace keyleaf::cli
