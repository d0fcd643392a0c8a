// The commands on one key: insert, search and delete.
#include <fmt/core.h>

#include "cli/invocation.h"
#include "cli/record_text.h"
#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

using client::Outcome;

// KEY, VALUE and --expect, read as their index requires.
struct Operands {
  client::Key key;
  std::optional<client::Value> value;
  std::optional<client::Value> expected;
  bool shapes_the_index = false;
};

Result<Operands> read_operands(const Invocation& call) {
  const auto index = call.client.get_index(call.index);
  if (!index) return std::unexpected(index.error());
  const auto key = parse_key(*call.arguments.text("KEY"), *index);
  if (!key) return std::unexpected(key.error());

  Operands operands{.key = *key, .shapes_the_index = index->unborn};
  for (const auto& [name, operand] :
       {std::pair{"VALUE", &operands.value}, std::pair{"--expect", &operands.expected}}) {
    const auto text = call.arguments.text(name);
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
  call.report(fmt::format("{} {} -> {}", verb, key_text(key), verdict.text), object);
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
  const auto operands = read_operands(call);
  if (!operands) return std::unexpected(operands.error());
  return report_write(call, "INSERT", operands->key, store(call, *operands));
}

Result<ExitStatus> search(Invocation& call) {
  const auto operands = read_operands(call);
  if (!operands) return std::unexpected(operands.error());
  const client::Key& key = operands->key;
  const auto answer = call.client.search(call.index, key);
  if (!answer) return std::unexpected(answer.error());
  if (!answer->value) {
    const Verdict verdict = verdict_on(answer->outcome);
    call.report(fmt::format("{} {}", verdict.text, key_text(key)),
                {key_member(key), {"outcome", std::string(verdict.json)}});
    return verdict.status;
  }
  call.report(fmt::format("FOUND {} -> {}", key_text(key), value_text(*answer->value)),
              {key_member(key), value_member(*answer->value)});
  return ExitStatus::kDone;
}

Result<ExitStatus> remove(Invocation& call) {
  const auto operands = read_operands(call);
  if (!operands) return std::unexpected(operands.error());
  const client::Key& key = operands->key;
  return report_write(call, "REMOVE", key,
                      operands->expected
                          ? call.client.remove_if_equal(call.index, key, *operands->expected)
                          : call.client.remove(call.index, key));
}

}  // namespace

std::vector<Command> record_commands() {
  const Parameter key{.name = "KEY", .help = "An integer, or text", .required = true};
  return {
      {.name = "insert",
       .summary = "Store a value under a key",
       .parameters = {key,
                      {.name = "VALUE", .help = "Text, or a record's fields", .required = true},
                      {"--if-absent", "", "Leave a present key as it is"},
                      {"--expect", "OLD", "Store only if the key now holds this value"}},
       .examples = {"insert 777 \"Blue - Low Tide\"", "insert 777 new --expect old",
                    "--index points insert 10 10,100,200"},
       .run = insert},
      {.name = "search",
       .summary = "Look up a key",
       .parameters = {key},
       .examples = {"search 777", "search -5 --json"},
       .run = search},
      {.name = "delete",
       .alias = "remove",
       .summary = "Remove a key (also: remove)",
       .parameters = {key, {"--expect", "OLD", "Remove only if the key now holds this value"}},
       .examples = {"delete 777"},
       .run = remove},
  };
}

}  // namespace keyleaf::cli
