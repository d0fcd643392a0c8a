// The commands on one key: insert, search and delete.
#include <fmt/core.h>

#include "cli/invocation.h"
#include "cli/record_text.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

using client::Outcome;

// KEY, the value and --expect, read as their index requires.
struct Operands {
  client::Key key;
  std::optional<client::Value> value;
  std::optional<client::Value> expected;
  bool shapes_the_index = false;
};

Result<std::string> read_value_file(const Invocation& call, const std::string& path) {
  const auto file = call.open_input(path, limits::kMaxValueBytes);
  if (!file) return std::unexpected(file.error());
  // One byte more than a value holds shows that there are too many, whatever size is reported.
  std::string bytes(limits::kMaxValueBytes + 1, '\0');
  for (std::size_t filled = 0; filled < bytes.size();) {
    const auto count = file->read_at(filled, std::span(bytes).subspan(filled));
    if (!count) return bad_input(file->name() + ": " + count.error().message);
    if (*count == 0) return bytes.substr(0, filled);
    filled += *count;
  }
  return bad_input(fmt::format("{} is longer than {} MiB, the most that a value holds",
                               file->name(), limits::kMaxValueBytes / limits::kMiB));
}

Result<Operands> read_operands(const Invocation& call, const std::optional<std::string>& given) {
  const auto index = call.client.get_index(call.index);
  if (!index) return std::unexpected(index.error());
  const auto key = parse_key(*call.arguments.text("KEY"), *index);
  if (!key) return std::unexpected(key.error());

  Operands operands{.key = *key, .shapes_the_index = index->unborn};
  for (const auto& [text, operand] :
       {std::pair{given, &operands.value},
        std::pair{call.arguments.text("--expect"), &operands.expected}}) {
    if (!text) continue;
    const auto value = parse_value(*text, *key, *index);
    if (!value) return std::unexpected(value.error());
    *operand = *value;
  }
  return operands;
}

struct Verdict {
  std::string_view text;
  std::string_view json;
  ExitStatus status = ExitStatus::kDone;
};

Verdict verdict_on(Outcome outcome) {
  switch (outcome) {
    case Outcome::kInserted: return {"OK", "inserted"};
    case Outcome::kReplaced: return {"OK (replaced)", "replaced"};
    case Outcome::kAppended: return {"OK (appended)", "appended"};
    case Outcome::kDeleted: return {"OK", "deleted"};
    case Outcome::kExists: return {"EXISTS", "exists", ExitStatus::kNegative};
    case Outcome::kMismatch: return {"MISMATCH", "mismatch", ExitStatus::kNegative};
    case Outcome::kNotFound: return {"NOT FOUND", "not_found", ExitStatus::kNegative};
    default: return {"UNKNOWN", "unknown", ExitStatus::kServerFailure};
  }
}

Result<ExitStatus> report_write(const Invocation& call, std::string_view verb,
                                const client::Key& key, const Result<client::Answer>& answer) {
  if (!answer) return std::unexpected(answer.error());
  const Verdict verdict = verdict_on(answer->outcome);
  Object object{key_member(key), {"outcome", std::string(verdict.json)}};
  if (answer->value) object.push_back(value_member(*answer->value));
  std::string text = fmt::format("{} {} -> {}", verb, key_text(key), verdict.text);
  if (answer->deleted > 1) {
    text += fmt::format(" ({} values)", answer->deleted);
    object.emplace_back("deleted", answer->deleted);
  }
  call.report(text, object);
  return verdict.status;
}

Result<client::Answer> store(const Invocation& call, const Operands& operands) {
  const auto& [key, value, expected, shapes_the_index] = operands;
  if (expected) return call.client.compare_and_swap(call.index, key, *value, *expected);
  if (shapes_the_index && std::holds_alternative<std::string>(key)) {
    tell(fmt::format("key {} is not an integer, so the default index will have byte keys",
                     dataset::cited(key_text(key))));
  }
  if (call.arguments.has("--if-absent")) {
    return call.client.insert_if_absent(call.index, key, *value);
  }
  return call.client.insert(call.index, key, *value);
}

Result<ExitStatus> insert(Invocation& call) {
  if (call.arguments.has("--if-absent") && call.arguments.has("--expect")) {
    return bad_input("--if-absent and --expect cannot both hold (choose one)");
  }
  const auto typed = call.arguments.text("VALUE");
  const auto path = call.arguments.text("--value-file");
  if (typed.has_value() == path.has_value()) {
    return bad_input("insert takes either a VALUE after the key, or --value-file");
  }
  const Result<std::string> value = path ? read_value_file(call, *path) : *typed;
  if (!value) return std::unexpected(value.error());
  const auto operands = read_operands(call, *value);
  if (!operands) return std::unexpected(operands.error());
  return report_write(call, "INSERT", operands->key, store(call, *operands));
}

Result<ExitStatus> print_values(const Invocation& call, const client::Key& key) {
  const auto count = call.client.search_all(call.index, key, [&](const client::Value& value) {
    call.report(fmt::format("FOUND {} -> {}", key_text(key), value_text(value)),
                {key_member(key), value_member(value)});
    return call.out.status();
  });
  if (!count) return std::unexpected(count.error());
  if (*count > 0) return ExitStatus::kDone;
  const Verdict verdict = verdict_on(Outcome::kNotFound);
  call.report(fmt::format("{} {}", verdict.text, key_text(key)),
              {key_member(key), {"outcome", std::string(verdict.json)}});
  return verdict.status;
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
  const auto operands = read_operands(call, std::nullopt);
  if (!operands) return std::unexpected(operands.error());
  return call.arguments.has("--raw") ? print_raw_value(call, operands->key)
                                     : print_values(call, operands->key);
}

Result<ExitStatus> remove(Invocation& call) {
  if (call.arguments.has("VALUE") && call.arguments.has("--expect")) {
    return bad_input("VALUE and --expect both name the value to remove (give one)");
  }
  const auto operands = read_operands(call, call.arguments.text("VALUE"));
  if (!operands) return std::unexpected(operands.error());
  const client::Key& key = operands->key;
  const auto& value = operands->value ? operands->value : operands->expected;
  return report_write(call, "REMOVE", key,
                      value ? call.client.remove_if_equal(call.index, key, *value)
                            : call.client.remove(call.index, key));
}

}  // namespace

std::vector<Command> record_commands() {
  const Parameter key{.name = "KEY", .help = "An integer, or text", .required = true};
  return {
      {.name = "insert",
       .summary = "Store a value under a key",
       .parameters = {key,
                      {"VALUE", "", "Text, or a record's fields"},
                      {"--value-file", "FILE", "Take the value from a file; - is standard input"},
                      {"--if-absent", "", "Leave a present key as it is"},
                      {"--expect", "OLD", "Store only if the key now holds this value"}},
       .examples = {"insert 777 \"Blue - Low Tide\"", "insert 777 new --expect old",
                    "insert 778 --value-file cover.png", "--index points insert 10 10,100,200"},
       .run = insert,
       .may_miss = true},
      {.name = "search",
       .summary = "Print the value of a key, or each of its values",
       .parameters = {key, {"--raw", "", "Print the value alone, exactly as stored"}},
       .examples = {"search 777", "search -5 --json", "search 778 --raw > cover.png"},
       .run = search,
       .may_miss = true},
      {.name = "delete",
       .alias = "remove",
       .summary = "Remove a key (also: remove)",
       .parameters = {key,
                      {"VALUE", "", "Remove only this value (default: all that the key holds)"},
                      {"--expect", "OLD", "The same as VALUE"}},
       .examples = {"delete 777", "--index tags delete 777 live"},
       .run = remove,
       .may_miss = true},
  };
}

}  // namespace keyleaf::cli
