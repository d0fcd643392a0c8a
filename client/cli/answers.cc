#include "cli/answers.h"

#include <fmt/core.h>

#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

struct Verdict {
  std::string_view text;
  std::string_view json;
  ExitStatus status = ExitStatus::kDone;
};

Verdict verdict_on(client::Outcome outcome) {
  using enum client::Outcome;
  switch (outcome) {
    case kFound: return {"FOUND", "found"};
    case kInserted: return {"OK", "inserted"};
    case kReplaced: return {"OK (replaced)", "replaced"};
    case kAppended: return {"OK (appended)", "appended"};
    case kDeleted: return {"OK", "deleted"};
    case kIncremented: return {"OK", "incremented"};
    case kLifetimeSet: return {"OK", "ttl_set"};
    case kExists: return {"EXISTS", "exists", ExitStatus::kNegative};
    case kMismatch: return {"MISMATCH", "mismatch", ExitStatus::kNegative};
    case kNotFound: return {"NOT FOUND", "not_found", ExitStatus::kNegative};
    case kNotANumber: return {"NOT A NUMBER", "not_a_number", ExitStatus::kNegative};
    case kOverflow: return {"OVERFLOW", "overflow", ExitStatus::kNegative};
    case kNoLease: return {"NO LEASE", "no_lease", ExitStatus::kNegative};
    case kNotUnique: return {"NOT UNIQUE", "not_unique", ExitStatus::kNegative};
    default: return {"UNKNOWN", "unknown", ExitStatus::kServerFailure};
  }
}

std::string answer_line(const KeyPrinter& keys, const client::Operation& operation,
                        const client::Answer& answer) {
  using enum client::Action;
  const std::string key = keys.text(operation.key, answer.base_key);
  std::string verdict(verdict_on(answer.outcome).text);
  if (!answer.unique_index.empty()) verdict += fmt::format(" (in index {})", answer.unique_index);
  switch (operation.action) {
    case kSearch:
      if (!answer.value) return fmt::format("{} {}", verdict, key);
      return fmt::format("{} {} -> {}", verdict, key, value_text(*answer.value));
    case kIncrement:
      return fmt::format("INCREMENT {} -> {}", key,
                         answer.value ? value_text(*answer.value) : verdict);
    case kSetLifetime: return fmt::format("TTL {} -> {}", key, verdict);
    case kDelete:
    case kDeleteIfEqual:
      if (answer.deleted > 1)
        return fmt::format("REMOVE {} -> {} ({} values)", key, verdict, answer.deleted);
      return fmt::format("REMOVE {} -> {}", key, verdict);
    default: return fmt::format("INSERT {} -> {}", key, verdict);
  }
}

}  // namespace

ExitStatus report_answer(const Invocation& call, const KeyPrinter& keys,
                         const client::Operation& operation, const client::Answer& answer) {
  const Verdict verdict = verdict_on(answer.outcome);
  Object object = keys.members(operation.key, answer.base_key);
  const bool is_a_record = answer.outcome == client::Outcome::kFound && answer.value;
  if (!is_a_record) object.emplace_back("outcome", std::string(verdict.json));
  if (answer.value && answer.outcome == client::Outcome::kIncremented) {
    object.emplace_back(
        "value", dataset::parse_exactly<std::int64_t>(value_text(*answer.value)).value_or(0));
  } else if (answer.value) {
    object.push_back(value_member(*answer.value));
  }
  if (answer.deleted > 1) object.emplace_back("deleted", answer.deleted);
  if (!answer.unique_index.empty()) object.emplace_back("unique_index", answer.unique_index);
  call.report(answer_line(keys, operation, answer),
              with_revision(std::move(object), answer.revision));
  return verdict.status;
}

}  // namespace keyleaf::cli
