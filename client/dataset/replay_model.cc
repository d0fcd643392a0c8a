#include "dataset/replay_model.h"

#include <fmt/core.h>

#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

using client::Action;
using client::Outcome;

constexpr std::hash<std::string_view> kDigest;

std::string_view name_of(Outcome outcome) {
  switch (outcome) {
    case Outcome::kFound: return "found";
    case Outcome::kNotFound: return "not found";
    case Outcome::kInserted: return "inserted";
    case Outcome::kExists: return "already present";
    case Outcome::kDeleted: return "deleted";
    case Outcome::kNotUnique: return "not unique";
    default: return "something else";
  }
}

Outcome outcome_when_present(Action action) {
  if (action == Action::kSearch) return Outcome::kFound;
  return action == Action::kDelete ? Outcome::kDeleted : Outcome::kExists;
}

}  // namespace

Result<> ReplayModel::preload(std::span<const std::int32_t> fields) {
  if (records_.size() == limits::kMaxVerifiedKeys) {
    return bad_input(fmt::format("--verify follows at most {} keys (replay without it)",
                                 limits::kMaxVerifiedKeys));
  }
  records_.emplace(fields.front(), kDigest(client::record_bytes(fields)));
  return {};
}

Result<> ReplayModel::expect(const SiogenRow& row) {
  Prediction prediction{.key = row.key()};
  if (const auto held = records_.find(row.key()); held != records_.end()) {
    prediction.outcome = outcome_when_present(row.action);
    prediction.record = held->second;
    if (row.action == Action::kDelete) records_.erase(held);
  } else if (row.action == Action::kInsertIfAbsent) {
    prediction.outcome = Outcome::kInserted;
    if (Result<> stored = preload(row.fields); !stored) return stored;
  }
  predictions_.push_back(prediction);
  return {};
}

std::optional<std::string> ReplayModel::compare(const client::AnswerView& answer) {
  const Prediction predicted = predictions_.front();
  predictions_.pop_front();
  if (answer.outcome != predicted.outcome) {
    return fmt::format(R"(key {}: the server says "{}", the model "{}")", predicted.key,
                       name_of(answer.outcome), name_of(predicted.outcome));
  }
  if (carries_value(answer.outcome) && kDigest(answer.value.value_or("")) != predicted.record) {
    return fmt::format("key {}: the server holds another record than the model", predicted.key);
  }
  return std::nullopt;
}

}  // namespace keyleaf::dataset
