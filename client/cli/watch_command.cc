// The command that follows changes: watch.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>

#include "cli/duration_text.h"
#include "cli/invocation.h"
#include "cli/range_text.h"
#include "cli/record_text.h"

namespace keyleaf::cli {
namespace {

using client::EventKind;

struct EventName {
  std::string_view text;
  std::string_view json;
};

// In the order of EventKind.
constexpr std::array kEventNames{EventName{"UNKNOWN", "unknown"},
                                 EventName{"INSERT", "insert"},
                                 EventName{"DELETE", "delete"},
                                 EventName{"EXPIRE", "expire"},
                                 EventName{"DELETE RANGE", "delete_range"},
                                 EventName{"LOAD", "load"},
                                 EventName{"DROP", "drop"}};

bool names_a_key(EventKind kind) {
  return kind == EventKind::kInsert || kind == EventKind::kDelete || kind == EventKind::kExpire;
}

std::string event_line(const KeyPrinter& keys, const client::WatchEvent& event) {
  std::string text = fmt::format("{} {}", std::to_underlying(event.revision),
                                 kEventNames[std::to_underlying(event.kind)].text);
  if (names_a_key(event.kind)) text += ' ' + keys.text(event.key, event.base_key);
  if (event.kind == EventKind::kDeleteRange) text += ' ' + range_text(event.range);
  if (event.value) text += " -> " + value_text(*event.value);
  if (event.previous) text += fmt::format(" (was {})", value_text(*event.previous));
  return text;
}

Object event_object(const KeyPrinter& keys, const client::WatchEvent& event, bool initial) {
  Object object{{"revision", std::to_underlying(event.revision)},
                {"event", std::string(kEventNames[std::to_underlying(event.kind)].json)}};
  if (names_a_key(event.kind))
    std::ranges::move(keys.members(event.key, event.base_key), std::back_inserter(object));
  if (event.value) object.push_back(value_member(*event.value));
  if (event.previous) object.emplace_back("previous", value_member(*event.previous).value);
  if (event.range.start) object.push_back(keys.member("from", *event.range.start));
  if (event.range.end) object.push_back(keys.member("to", *event.range.end));
  if (event.range.prefix) object.emplace_back("prefix", *event.range.prefix);
  if (initial) object.emplace_back("initial", true);
  return object;
}

// `wanted` counts down the events that --limit allows.
Result<client::WatchStep> print_update(const Invocation& call, const KeyPrinter& keys,
                                       const client::WatchUpdate& update, std::uint64_t& wanted) {
  for (const client::WatchEvent& event : update.events) {
    if (call.json) {
      call.out.object(event_object(keys, event, update.initial));
    } else {
      call.out.line(event_line(keys, event));
    }
    if (--wanted == 0) return client::WatchStep::kStop;
  }
  if (call.arguments.has("--progress") && !update.initial) {
    const std::uint64_t revision = std::to_underlying(update.revision);
    call.report(fmt::format("{} PROGRESS", revision),
                {{"revision", revision}, {"event", std::string("progress")}});
  }
  if (Result<> shown = call.out.flush(); !shown) return std::unexpected(shown.error());
  return client::WatchStep::kContinue;
}

Result<ExitStatus> watch_keys(Invocation& call) {
  const Arguments& arguments = call.arguments;
  if (arguments.has("--after") && arguments.has("--initial")) {
    return bad_input("--after and --initial cannot both hold (choose one)");
  }
  const auto typed = read_range(call);
  if (!typed) return std::unexpected(typed.error());
  const KeyPrinter keys(typed->index.options);
  client::WatchQuery query{.range = typed->keys, .initial = arguments.has("--initial")};
  if (const auto after = arguments.number("--after")) query.after = client::Revision{*after};
  const client::WatchOptions options{
      .give_up_after = parse_duration(arguments.text("--timeout").value_or(""),
                                      std::chrono::milliseconds::max()),
      .on_disconnect = [](const client::Error& error) {
        tell(error.message + "; the watch will resume when it can");
      }};

  std::uint64_t wanted = arguments.number("--limit").value_or(Bounds().most);
  const Result<> done = call.client.watch(
      call.index, query,
      [&](const client::WatchUpdate& update) { return print_update(call, keys, update, wanted); },
      options);
  // Ctrl-C is the usual way to end a watch.
  if (done || call.stop.stop_requested()) return ExitStatus::kDone;
  if (done.error().code != client::ErrorCode::kOutOfRange) return std::unexpected(done.error());
  return client::fail(done.error().code,
                      done.error().message + "; --initial starts from the present records");
}

}  // namespace

Command watch_command() {
  return {.name = "watch",
          .summary = "Print each change to a range of keys, until Ctrl-C",
          .parameters = with_range_parameters(
              {{.name = "--after",
                .placeholder = "REVISION",
                .help = "Start after this revision (default: now)",
                .bounds = Bounds()},
               {"--initial", "", "First print the present records, as inserts"},
               number_option("--limit", "Stop after this many events", {.least = 1}),
               {"--progress", "", "Also print the revisions from which --after can resume"}}),
          .examples = {"watch --prefix job/", "watch 300 600 --initial --json",
                       "watch --after 41 --limit 1"},
          .run = watch_keys};
}

}  // namespace keyleaf::cli
