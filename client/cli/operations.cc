#include "cli/operations.h"

#include <fmt/core.h>

#include "cli/duration_text.h"
#include "cli/record_text.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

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

// `time` is the parameter that holds a time to live.
Result<client::Lifetime> read_lifetime(const Arguments& arguments, std::string_view time) {
  if (arguments.has(time) && arguments.has("--lease")) {
    return bad_input(fmt::format("{} and --lease cannot both hold (choose one)", time));
  }
  client::Lifetime lifetime{.lease = client::LeaseId{arguments.number("--lease").value_or(0)},
                            .keep = arguments.has("--keep-ttl")};
  const auto text = arguments.text(time);
  if (!text || dataset::ascii_lowercase(*text) == "never") return lifetime;
  const auto ttl = parse_ttl(time, *text);
  if (!ttl) return std::unexpected(ttl.error());
  lifetime.ttl = *ttl;
  return lifetime;
}

// Adds KEY and the values, read as their index requires.
Result<client::Operation> with_operands(client::Operation operation, const Invocation& call,
                                        const IndexLookup& look_up,
                                        const std::optional<std::string>& value = {},
                                        const std::optional<std::string>& expected = {}) {
  const auto index = look_up();
  if (!index) return std::unexpected(index.error());
  const auto key = parse_key(*call.arguments.text("KEY"), *index);
  if (!key) return std::unexpected(key.error());
  operation.index = call.index;
  operation.key = *key;
  for (const auto& [text, operand] :
       {std::pair{&value, &operation.value}, std::pair{&expected, &operation.expected}}) {
    if (!*text) continue;
    const auto parsed = parse_value(**text, *key, *index);
    if (!parsed) return std::unexpected(parsed.error());
    *operand = *parsed;
  }
  return operation;
}

}  // namespace

Result<client::Operation> read_insert(const Invocation& call, const IndexLookup& look_up) {
  if (call.arguments.has("--if-absent") && call.arguments.has("--expect")) {
    return bad_input("--if-absent and --expect cannot both hold (choose one)");
  }
  const auto typed = call.arguments.text("VALUE");
  const auto path = call.arguments.text("--value-file");
  if (typed.has_value() == path.has_value()) {
    return bad_input("insert takes either a VALUE after the key, or --value-file");
  }
  const auto lifetime = read_lifetime(call.arguments, "--ttl");
  if (!lifetime) return std::unexpected(lifetime.error());
  const Result<std::string> value = path ? read_value_file(call, *path) : *typed;
  if (!value) return std::unexpected(value.error());

  client::Operation insert{.action = client::Action::kInsert, .lifetime = *lifetime};
  if (call.arguments.has("--if-absent")) insert.action = client::Action::kInsertIfAbsent;
  if (call.arguments.has("--expect")) insert.action = client::Action::kCompareAndSwap;
  return with_operands(insert, call, look_up, *value, call.arguments.text("--expect"));
}

Result<client::Operation> read_search(const Invocation& call, const IndexLookup& look_up) {
  return with_operands({client::Action::kSearch}, call, look_up);
}

Result<client::Operation> read_delete(const Invocation& call, const IndexLookup& look_up) {
  if (call.arguments.has("VALUE") && call.arguments.has("--expect")) {
    return bad_input("VALUE and --expect both name the value to remove (give one)");
  }
  const auto expected = call.arguments.text(call.arguments.has("VALUE") ? "VALUE" : "--expect");
  const auto action = expected ? client::Action::kDeleteIfEqual : client::Action::kDelete;
  return with_operands({action}, call, look_up, std::nullopt, expected);
}

Result<client::Operation> read_increment(const Invocation& call, const IndexLookup& look_up) {
  const std::string text = call.arguments.text("BY").value_or("1");
  const auto by = dataset::parse_exactly<std::int64_t>(text);
  if (!by) return bad_input("BY takes a signed 64-bit integer, not " + dataset::cited(text));
  const auto lifetime = read_lifetime(call.arguments, "--ttl");
  if (!lifetime) return std::unexpected(lifetime.error());
  return with_operands({.action = client::Action::kIncrement, .lifetime = *lifetime, .by = *by},
                       call, look_up);
}

Result<client::Operation> read_new_lifetime(const Invocation& call, const IndexLookup& look_up) {
  if (!call.arguments.has("TIME") && !call.arguments.has("--lease")) {
    return bad_input(
        "in a transaction, ttl can only set a lifetime (give a time, never or --lease)");
  }
  const auto lifetime = read_lifetime(call.arguments, "TIME");
  if (!lifetime) return std::unexpected(lifetime.error());
  return with_operands({.action = client::Action::kSetLifetime, .lifetime = *lifetime}, call,
                       look_up);
}

bool may_create(const client::Operation& operation) {
  using enum client::Action;
  return operation.action == kInsert || operation.action == kInsertIfAbsent ||
         operation.action == kIncrement;
}

void tell_of_byte_keys(const client::Key& key) {
  if (!std::holds_alternative<std::string>(key)) return;
  tell(fmt::format("key {} is not an integer, so the default index will have byte keys",
                   dataset::cited(key_text(key))));
}

}  // namespace keyleaf::cli
