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
  // A command that is taken back has moved the clock all the same, so the next must say no less.
  Stamp stamp{store_.catalogue.revision(), store_.expiry.now()};
  for (const Request& request : requests) {
    const bool joins = can_join_a_group(request.command);
    if (!joins && !group_.empty()) break;
    const Journal::Mark before = journal_.mark();
    const Stamp next{successor(stamp.revision), std::max(stamp.time, request.arrival)};
    std::optional<Result<Plan>> admitted = admit(request, next);
    if (!admitted) break;
    const Result<Plan>& plan = group_.emplace_back(std::move(*admitted), before, next).plan;
    if (plan && has_writes(request.command)) stamp = next;
    // Later commands must be validated against the catalogue that they will meet.
    const bool ends_group =
        !joins || (plan ? plan->creates.has_value() : request.turn.sequence_id() != 0);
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
    const auto& [plan, before, stamp] = group_[i];
    if (!plan) {
      request.complete(std::unexpected(plan.error()));
    } else if (!logged && has_writes(request.command)) {
      request.complete(logged);
    } else if (Result<> applied = capture([&] { apply(request, *plan, stamp); });
               applied || !logged) {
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

std::optional<Result<Plan>> Committer::admit(const Request& request, const Stamp& stamp) {
  Result<Plan> plan = capture([&] {
    request.require_sequence_unbroken();
    return applier_.plan(request.command);
  });
  if (!plan || !has_writes(request.command)) return plan;
  const Result<> room = capture([&] { journal_.require_room(plan->footprint); });
  if (waits_for_room(room)) return std::nullopt;
  if (!room) return Result<Plan>(std::unexpect, room.error());
  journal_.stage(stamp, request.command);
  return plan;
}

void Committer::apply(const Request& request, const Plan& plan, const Stamp& stamp) {
  request.require_sequence_unbroken();
  if (!has_writes(request.command)) return applier_.read(request.command, plan, Clock::kMayPresume);
  try {
    store_.health.require_not_failed();
    applier_.apply(request.command, plan, stamp, journal_.safeguards(plan.footprint));
    if (request.revision != nullptr) *request.revision = stamp.revision;
    has_made_room_ = false;
  } catch (const Interrupted& interrupted) {
    store_.health.fail(interrupted.error());
    throw;
  }
}

}  // namespace keyleaf::database
