// The commands on one key: insert, search, delete, increment and ttl.
#include <fmt/core.h>

#include <functional>
#include <utility>

#include "cli/answers.h"
#include "cli/duration_text.h"
#include "cli/invocation.h"
#include "cli/operations.h"
#include "cli/record_text.h"
#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

using client::Outcome;

// An operation that is a command of its own, and not a line of a transaction.
struct LoneOperation {
  client::Operation operation;
  KeyPrinter keys;

  ExitStatus report(const Invocation& call, const client::Answer& answer) const {
    return report_answer(call, keys, operation, answer);
  }
};

Result<LoneOperation> read_alone(const Invocation& call, const OperationReader& read) {
  Result<client::IndexInfo> index;
  auto operation = read(call, [&] { return index = call.client.get_index(call.index); });
  if (!operation) return std::unexpected(operation.error());
  if (index->unborn && may_create(*operation)) tell_of_byte_keys(operation->key);
  return LoneOperation{std::move(*operation), KeyPrinter(index->options)};
}

Result<client::Answer> perform(const client::Client& client, const client::Operation& operation) {
  using enum client::Action;
  const auto& [action, index, key, value, expected, lifetime, by] = operation;
  switch (action) {
    case kSearch: return client.search(index, key);
    case kInsert: return client.insert(index, key, value, lifetime);
    case kInsertIfAbsent: return client.insert_if_absent(index, key, value, lifetime);
    case kCompareAndSwap: return client.compare_and_swap(index, key, value, expected, lifetime);
    case kDelete: return client.remove(index, key);
    case kDeleteIfEqual: return client.remove_if_equal(index, key, expected);
    case kSetLifetime: return client.set_lifetime(index, key, lifetime);
    case kIncrement: break;
  }
  const auto counter = client.increment(index, key, by, lifetime);
  if (!counter) return std::unexpected(counter.error());
  client::Answer answer{.outcome = counter->outcome, .revision = counter->revision};
  if (answer.outcome == Outcome::kIncremented) answer.value = std::to_string(counter->value);
  return answer;
}

Result<ExitStatus> write_key(const OperationReader& read, const Invocation& call) {
  const auto write = read_alone(call, read);
  if (!write) return std::unexpected(write.error());
  const auto answer = perform(call.client, write->operation);
  if (!answer) return std::unexpected(answer.error());
  return write->report(call, *answer);
}

Result<ExitStatus> print_values(const Invocation& call, const LoneOperation& search) {
  client::Revision revision{};
  const auto print = [&](const client::Answer& found) {
    search.report(call, found);
    return call.out.status();
  };
  const auto count = call.client.search_with_base_keys(call.index, search.operation.key, print,
                                                       client::SnapshotId::kPresent, &revision);
  if (!count) return std::unexpected(count.error());
  if (*count > 0) return ExitStatus::kDone;
  return search.report(call, {.outcome = Outcome::kNotFound, .revision = revision});
}

// Nothing could separate several values that may hold any bytes, so there must be just one.
Result<ExitStatus> print_raw_value(const Invocation& call, const client::Key& key) {
  if (call.json) return bad_input("--raw and --json cannot both hold (choose one)");
  std::optional<std::string> only;
  const auto count = call.client.search_all(call.index, key, [&](const auto& value) -> Result<> {
    if (!std::exchange(only, value_text(value))) return {};
    return bad_input(fmt::format("key {} has several values, but --raw prints one (use --json)",
                                 dataset::cited(key_text(key))));
  });
  if (!count) return std::unexpected(count.error());
  if (!only) {
    tell(fmt::format("key {} is not found", dataset::cited(key_text(key))));
    return ExitStatus::kNegative;
  }
  if (call.out.is_terminal()) {
    call.out.line(*only);
  } else {
    call.out.raw(*only);
  }
  return ExitStatus::kDone;
}

Result<ExitStatus> search(Invocation& call) {
  const auto sought = read_alone(call, read_search);
  if (!sought) return std::unexpected(sought.error());
  return call.arguments.has("--raw") ? print_raw_value(call, sought->operation.key)
                                     : print_values(call, *sought);
}

Result<ExitStatus> show_or_set_lifetime(Invocation& call) {
  if (call.arguments.has("TIME") || call.arguments.has("--lease"))
    return write_key(read_new_lifetime, call);
  const auto sought = read_alone(call, read_search);
  if (!sought) return std::unexpected(sought.error());
  const client::Key& key = sought->operation.key;
  const auto life = call.client.get_lifetime(call.index, key);
  if (!life) return std::unexpected(life.error());
  if (!life->found) {
    return report_answer(call, sought->keys, {.action = client::Action::kSetLifetime, .key = key},
                         {.outcome = Outcome::kNotFound, .revision = life->revision});
  }
  std::string text =
      fmt::format("TTL {} -> {}", key_text(key), life->left ? in_seconds(*life->left) : "never");
  Object object{sought->keys.member("key", key), {"expires", life->left.has_value()}};
  if (life->left) object.emplace_back("left_ms", std::int64_t{life->left->count()});
  if (const std::uint64_t lease = std::to_underlying(life->lease); lease != 0) {
    text += fmt::format(" (lease {})", lease);
    object.emplace_back("lease", lease);
  }
  call.report(text, with_revision(std::move(object), life->revision));
  return ExitStatus::kDone;
}

}  // namespace

std::vector<Command> record_commands() {
  const Parameter key{.name = "KEY", .help = "An integer, or text", .required = true};
  const auto lease = [](std::string_view help) {
    return Parameter{
        .name = "--lease", .placeholder = "ID", .help = help, .bounds = Bounds{.least = 1}};
  };
  return {
      {.name = "insert",
       .aliases = {"put", "set"},
       .summary = "Store a value under a key (also: put, set)",
       .parameters = {key,
                      {"VALUE", "", "Text, or a record's fields"},
                      {"--value-file", "FILE", "Take the value from a file; - is standard input"},
                      {"--if-absent", "", "Leave a present key as it is"},
                      {"--expect", "OLD", "Store only if the key now holds this value"},
                      {"--ttl", "TIME",
                       "Make the key expire after this long, such as 30s (default: never)"},
                      lease("Make the key expire when this lease ends"),
                      {"--keep-ttl", "", "Let a present key keep the lifetime that it has"}},
       .examples = {"insert 777 \"Blue - Low Tide\"", "insert 777 new --expect old",
                    "insert 778 --value-file cover.png", "--index points insert 10 10,100,200",
                    "insert 779 brief --ttl 30s"},
       .run = std::bind_front(write_key, read_insert),
       .may_miss = true,
       .read_operation = read_insert},
      {.name = "search",
       .aliases = {"get"},
       .summary = "Print the value of a key, or each of its values (also: get)",
       .parameters = {key, {"--raw", "", "Print the value alone, exactly as stored"}},
       .examples = {"search 777", "search -5 --json", "search 778 --raw > cover.png"},
       .run = search,
       .may_miss = true,
       .read_operation = read_search},
      {.name = "delete",
       .aliases = {"remove", "del"},
       .summary = "Remove a key (also: remove, del)",
       .parameters = {key,
                      {"VALUE", "", "Remove only this value (default: all that the key holds)"},
                      {"--expect", "OLD", "The same as VALUE"}},
       .examples = {"delete 777", "--index tags delete 777 live"},
       .run = std::bind_front(write_key, read_delete),
       .may_miss = true,
       .read_operation = read_delete},
      {.name = "increment",
       .aliases = {"incr"},
       .summary = "Add to a counter, which starts at 0 (also: incr)",
       .parameters = {key,
                      {"BY", "", "The step, which may be negative (default: 1)"},
                      {"--ttl", "TIME", "Make a new counter expire after this long"},
                      lease("Make a new counter expire when this lease ends")},
       .examples = {"increment hits", "increment stock -5", "increment calls/ada --ttl 1m"},
       .run = std::bind_front(write_key, read_increment),
       .may_miss = true,
       .read_operation = read_increment},
      {.name = "ttl",
       .summary = "Show, set or clear the time that a key has left",
       .parameters = {key,
                      {"TIME", "", "The new time to live, such as 30s, or never"},
                      lease("Make the key expire when this lease ends")},
       .examples = {"ttl 777", "ttl 777 30s", "ttl 777 never"},
       .run = show_or_set_lifetime,
       .may_miss = true,
       .read_operation = read_new_lifetime},
  };
}

}  // namespace keyleaf::cli
