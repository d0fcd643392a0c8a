#include "database/commit/committer.h"

namespace keyleaf::database {
namespace {

// Bounds the log's buffer, and how long the first command of a group waits for the last.
constexpr std::uint64_t kGroupBytes = 4 * limits::kMiB;

}  // namespace

void Committer::commit(std::span<Request> requests) {
  for (has_made_room_ = false; !requests.empty();) {
    requests = requests.subspan(commit_group(requests));
    if (!std::exchange(wants_room_, false)) continue;
    std::ignore = capture([this] { journal_.make_room(); });  // Health knows of any failure.
    has_made_room_ = true;
  }
  group_.clear();
}

void Committer::form_group(std::span<const Request> requests) {
  const Journal::Mark start = journal_.mark();
  group_.clear();
  for (const Request& request : requests) {
    // Only a batch's validity is independent of the batches that are yet to be applied.
    const bool is_batch = std::holds_alternative<RunBatch>(request.command);
    if (!is_batch && !group_.empty()) break;
    const Journal::Mark before = journal_.mark();
    std::optional<Result<Plan>> admitted = admit(request);
    if (!admitted) break;
    const Result<Plan>& plan = group_.emplace_back(std::move(*admitted), before).plan;
    // Later commands must be validated against the catalogue that they will meet.
    const bool ends_group =
        !is_batch || (plan ? plan->creates.has_value() : request.turn.sequence_id() != 0);
    if (ends_group || !journal_.favours_groups()) break;
    if (journal_.mark().offset - start.offset >= kGroupBytes) break;
  }
}

std::size_t Committer::commit_group(std::span<Request> requests) {
  const auto lock = journal_.begin_group();
  form_group(requests);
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
      if (retracted && waits_for_room(applied)) return i;
      request.complete(retracted ? applied : retracted);
      return i + 1;
    }
  }
  return group_.size();
}

bool Committer::waits_for_room(const Result<>& result) {
  wants_room_ = !result && result.error().code == ErrorCode::kResourceExhausted && !has_made_room_;
  return wants_room_;
}

std::optional<Result<Plan>> Committer::admit(const Request& request) {
  Result<Plan> plan = capture([&] {
    request.require_sequence_unbroken();
    return applier_.plan(request.command);
  });
  if (!plan || !has_writes(request.command)) return plan;
  const Result<> room = capture([&] { journal_.require_room(plan->footprint); });
  if (waits_for_room(room)) return std::nullopt;
  if (!room) return Result<Plan>(std::unexpect, room.error());
  journal_.stage(request.command);
  return plan;
}

void Committer::apply(const Request& request, const Plan& plan) {
  request.require_sequence_unbroken();
  if (!has_writes(request.command)) return applier_.apply(request.command, plan);
  try {
    health_.require_not_failed();
    applier_.apply(request.command, plan, journal_.safeguards(plan.footprint));
    has_made_room_ = false;
  } catch (const Interrupted& interrupted) {
    health_.fail(interrupted.error());
    throw;
  }
}

}  // namespace keyleaf::database
