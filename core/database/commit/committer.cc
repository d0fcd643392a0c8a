#include "database/commit/committer.h"

namespace keyleaf::database {
namespace {

// Bounds the log's buffer, and how long the first command of a group waits for the last.
constexpr std::uint64_t kGroupBytes = 4 * limits::kMiB;

}  // namespace

void Committer::commit(std::span<Request> requests) {
  while (!requests.empty()) requests = requests.subspan(commit_group(requests));
  group_.clear();
}

std::size_t Committer::commit_group(std::span<Request> requests) {
  const auto lock = journal_.begin_group();
  const Journal::Mark start = journal_.mark();
  group_.clear();
  for (const Request& request : requests) {
    // Only a batch's validity is independent of the batches that are yet to be applied.
    const bool is_batch = std::holds_alternative<RunBatch>(request.command);
    if (!is_batch && !group_.empty()) break;
    const Journal::Mark before = journal_.mark();
    const Result<Plan>& plan =
        group_.emplace_back(capture([&] { return admit(request); }), before).plan;
    // Later commands must be validated against the catalogue that they will meet.
    const bool ends_group =
        !is_batch || (plan ? plan->creates.has_value() : request.turn.sequence_id() != 0);
    if (ends_group || !journal_.favours_groups()) break;
    if (journal_.mark().offset - start.offset >= kGroupBytes) break;
  }

  const Result<> logged = capture([&] { journal_.commit(); });

  for (std::size_t i = 0; i < group_.size(); ++i) {
    Request& request = requests[i];
    const auto& [plan, before] = group_[i];
    if (!plan) {
      request.complete(std::unexpected(plan.error()));
    } else if (!logged && has_writes(request.command)) {
      request.complete(logged);
    } else if (Result<> applied = capture([&] { apply(request, *plan); }); applied || !logged) {
      request.complete(std::move(applied));
    } else {
      const Result<> retracted = capture([&] { journal_.retract(before); });
      request.complete(retracted ? applied : retracted);
      return i + 1;
    }
  }
  return group_.size();
}

Plan Committer::admit(const Request& request) {
  request.require_sequence_unbroken();
  Plan plan = applier_.plan(request.command);
  if (!has_writes(request.command)) return plan;
  unwrap(health_.status());
  if (plan.added_bytes) journal_.require_room(*plan.added_bytes);
  journal_.stage(request.command);
  return plan;
}

void Committer::apply(const Request& request, const Plan& plan) {
  request.require_sequence_unbroken();
  // If the last command met a full disk, this one would run on the overdraft too.
  if (has_writes(request.command)) unwrap(health_.status());
  try {
    applier_.apply(request.command, plan);
  } catch (const Interrupted& interrupted) {
    health_.fail(interrupted.error());
    throw;
  }
}

}  // namespace keyleaf::database
