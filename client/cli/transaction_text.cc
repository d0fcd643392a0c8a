#include "cli/transaction_text.h"

#include <fmt/format.h>

#include <utility>

#include "cli/command_line.h"
#include "cli/connection_options.h"
#include "cli/operations.h"
#include "cli/record_text.h"
#include "cli/words.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

bool is_keyword(const std::string& word, std::string_view keyword) {
  return dataset::ascii_lowercase(word) == keyword;
}

std::unexpected<client::Error> malformed_check() {
  return bad_input(
      "a check is `if KEY = VALUE`, `if KEY exists`, `if KEY absent`, `if lease ID alive` or `if "
      "lock NAME = TOKEN` (quote text that has spaces)");
}

// Takes the options out of a check's words, of which --index is the only one.
Result<Arguments> take_check_options(std::vector<std::string>& words) {
  constexpr std::string_view kJoined = "--index=";
  Arguments options;
  std::vector<std::string> rest;
  for (auto word = words.begin(); word != words.end(); ++word) {
    if (*word == "--") {
      rest.insert(rest.end(), word + 1, words.end());
      break;
    }
    if (*word == "--index" && word + 1 != words.end()) {
      options.set("--index", *++word);
    } else if (word->starts_with(kJoined)) {
      options.set("--index", word->substr(kJoined.size()));
    } else if (word->starts_with("--")) {
      return bad_input(
          fmt::format("a check takes only --index NAME, not {} (put -- before such a key or value)",
                      dataset::cited(*word)));
    } else {
      rest.push_back(*word);
    }
  }
  words = std::move(rest);
  return options;
}

Result<client::Check> read_lock_check(const std::string& name, const std::string& token) {
  const auto number = dataset::parse_exactly<std::uint64_t>(token);
  if (number) return client::LockHeld{name, client::FencingToken{*number}};
  return bad_input(
      fmt::format("token {} is not a whole number (`lock` puts it in $KEYLEAF_LOCK_TOKEN)",
                  dataset::cited(token)));
}

std::size_t bytes_of(const client::Operation& operation) {
  return key_text(operation.key).size() + value_text(operation.value).size() +
         value_text(operation.expected).size();
}

}  // namespace

bool ends_transaction(std::string_view line) {
  const Words words = split_words(line);
  return words.list.size() == 1 && words.open_quote == '\0' && is_keyword(words.list[0], "end");
}

Result<> TransactionText::add_line(std::string_view line) {
  auto words = words_of(line);
  if (!words) return std::unexpected(words.error());
  if (words->empty()) return {};
  if (words->size() == 1 && is_keyword(words->front(), "else")) {
    if (!std::exchange(is_past_else_, true)) return {};
    return bad_input("a transaction has only one `else`");
  }
  const std::size_t at = find_command_word(*words);
  const bool is_check = at < words->size() && is_keyword((*words)[at], "if");
  if (Result<> added = is_check ? add_check(std::move(*words)) : add_operation(*words); !added)
    return added;

  // The server has the last word on size. This keeps endless input out of memory.
  if (request_.checks.size() <= limits::kMaxChecks && bytes_ <= limits::kMaxReceivedBytes &&
      request_.operations.size() + request_.otherwise.size() <= limits::kMaxBatchOperations) {
    return {};
  }
  return bad_input(fmt::format(
      "a transaction holds at most {} checks, {} operations and {} MiB (split it)",
      limits::kMaxChecks, limits::kMaxBatchOperations, limits::kMaxBatchBytes / limits::kMiB));
}

Result<> TransactionText::add_check(std::vector<std::string> words) {
  if (is_past_else_) return bad_input("a check cannot follow `else` (move it up)");
  const auto options = take_check_options(words);
  if (!options) return std::unexpected(options.error());
  const auto index = index_of(*options);
  if (!index) return std::unexpected(index.error());
  if (words.empty() || !is_keyword(words.front(), "if")) return malformed_check();
  words.erase(words.begin());
  auto check = read_check(*index, words);
  if (!check) return std::unexpected(check.error());
  request_.checks.push_back(std::move(*check));
  wordings_.push_back(fmt::to_string(fmt::join(words, " ")));
  bytes_ += wordings_.back().size();
  return {};
}

// The number of words and the place of "=" tell the forms apart, so a key may be "lease" or "lock".
Result<client::Check> TransactionText::read_check(const std::string& index,
                                                  const std::vector<std::string>& words) {
  if (words.size() == 4 && is_keyword(words[0], "lock") && words[2] == "=")
    return read_lock_check(words[1], words[3]);
  const bool compares = words.size() == 3 && words[1] == "=";
  if (words.size() == 3 && !compares && is_keyword(words[0], "lease") &&
      is_keyword(words[2], "alive")) {
    const auto lease = parse_lease(words[1]);
    if (!lease) return std::unexpected(lease.error());
    return client::LeaseAlive{*lease};
  }
  const bool exists = words.size() == 2 && is_keyword(words[1], "exists");
  const bool absent = words.size() == 2 && is_keyword(words[1], "absent");
  if (!compares && !exists && !absent) return malformed_check();

  const auto shape = look_up(index);
  if (!shape) return std::unexpected(shape.error());
  const auto key = parse_key(words[0], *shape);
  if (!key) return std::unexpected(key.error());
  settle_key_type(index, *key);
  if (exists) return client::KeyExists{index, *key};
  if (absent) return client::KeyAbsent{index, *key};
  const auto value = parse_value(words[2], *key, *shape);
  if (!value) return std::unexpected(value.error());
  return client::KeyEquals{index, *key, *value};
}

Result<> TransactionText::add_operation(const std::vector<std::string>& words) {
  const std::size_t at = find_command_word(words);
  const Command* command = at < words.size() ? find_command(words[at]) : nullptr;
  if (command == nullptr || !command->read_operation) {
    return bad_input(
        fmt::format("a line of a transaction is `if ...`, insert, delete, search, increment, ttl, "
                    "or `else` or `end` alone, not {}",
                    dataset::cited(words[std::min(at, words.size() - 1)])));
  }
  const auto line = parse_command_line(words);
  if (!line) return std::unexpected(line.error());
  if (line->command == nullptr)
    return bad_input("--help and --version have no place in a transaction");
  const auto index = index_of(line->arguments);
  if (!index) return std::unexpected(index.error());

  const Invocation step{line->arguments, call_.client, call_.out,  *index,
                        call_.json,      call_.stop,   call_.shell};
  auto operation = command->read_operation(step, [&] { return look_up(*index); });
  if (!operation) return std::unexpected(operation.error());
  settle_key_type(*index, operation->key);
  if (meets_unborn_index_ && *index == "default" && !shaping_key_ && may_create(*operation))
    shaping_key_ = operation->key;
  bytes_ += bytes_of(*operation);
  (is_past_else_ ? request_.otherwise : request_.operations).push_back(std::move(*operation));
  return {};
}

Result<std::string> TransactionText::index_of(const Arguments& arguments) const {
  if (changes_connection(arguments) || arguments.has("--json") || arguments.has("--string-keys") ||
      arguments.has("--raw")) {
    return bad_input(
        "a line of a transaction takes no --raw, and of the global options only --index");
  }
  if (const auto file = arguments.text("--value-file"); file == "-" || file == "/dev/stdin") {
    return bad_input("a line of a transaction cannot read standard input (name a file)");
  }
  std::string index = arguments.text("--index").value_or(call_.index);
  if (index.empty()) return bad_input("--index is empty (give it an index's name)");
  return index;
}

Result<client::IndexInfo> TransactionText::look_up(const std::string& index) {
  if (const auto known = indexes_.find(index); known != indexes_.end()) return known->second;
  Result<client::IndexInfo> info = call_.client.get_index(index);
  if (info) indexes_.emplace(index, *info);
  return info;
}

// In an index that has no shape yet, the first key says how the others are read.
void TransactionText::settle_key_type(const std::string& index, const client::Key& key) {
  client::IndexInfo& info = indexes_.at(index);
  if (!std::exchange(info.unborn, false)) return;
  meets_unborn_index_ = true;
  info.options.key_type = std::holds_alternative<std::string>(key) ? client::KeyType::kBytes
                                                                   : client::KeyType::kInteger;
}

}  // namespace keyleaf::cli
