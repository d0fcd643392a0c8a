// A depth-first search over the calls that could come next, which never visits a state twice: the
// method of Wing and Gong, with Lowe's memory of states.
#include "cluster/history.h"

#include <algorithm>
#include <set>
#include <stdexcept>
#include <utility>

namespace keyleaf::testing {
namespace {

using client::Action;
using client::Outcome;
using Held = std::optional<std::string>;

// What a single copy would answer, and hold afterwards.
client::Answer perform(const Event& event, Held& held) {
  const auto showing = [](Outcome outcome, const std::string& value) {
    return client::Answer{outcome, value};
  };
  switch (event.action) {
    case Action::kSearch:
      return held ? showing(Outcome::kFound, *held) : client::Answer{Outcome::kNotFound};
    case Action::kInsert:
      return {std::exchange(held, event.value) ? Outcome::kReplaced : Outcome::kInserted};
    case Action::kCompareAndSwap:
      if (!held) return {Outcome::kNotFound};
      if (*held != event.expected) return showing(Outcome::kMismatch, *held);
      held = event.value;
      return {Outcome::kReplaced};
    case Action::kDelete:
      if (!held) return {Outcome::kNotFound};
      return showing(Outcome::kDeleted, *std::exchange(held, std::nullopt));
    default: throw std::logic_error("the checker does not know this action");
  }
}

// All the calls before `next` have been placed, but for those that were passed over.
struct Progress {
  std::size_t next = 0;
  std::vector<std::size_t> passed_over;
  Held held;

  friend auto operator<=>(const Progress&, const Progress&) = default;
};

// The calls not yet placed that were made before any of them was answered.
std::vector<std::size_t> candidates(const History& history, const Progress& progress) {
  std::vector<std::size_t> open = progress.passed_over;
  Event::Time horizon = Event::Time::max();
  for (const std::size_t i : open) horizon = std::min(horizon, history[i].answered);
  for (std::size_t i = progress.next; i < history.size() && history[i].called <= horizon; ++i) {
    open.push_back(i);
    horizon = std::min(horizon, history[i].answered);
  }
  std::erase_if(open, [&](std::size_t i) { return history[i].called > horizon; });
  // The last is tried first, and an unanswered call is seldom needed.
  std::ranges::sort(open, std::greater(), [&](std::size_t i) { return history[i].answered; });
  return open;
}

std::optional<Progress> place(const History& history, Progress progress, std::size_t chosen) {
  const Event& event = history[chosen];
  const client::Answer answer = perform(event, progress.held);
  if (event.answer &&
      (event.answer->outcome != answer.outcome || event.answer->value != answer.value)) {
    return std::nullopt;
  }
  for (; progress.next <= chosen; ++progress.next) progress.passed_over.push_back(progress.next);
  std::erase(progress.passed_over, chosen);
  return progress;
}

}  // namespace

bool is_linearizable(History history) {
  std::ranges::sort(history, {}, &Event::called);
  std::set<Progress> seen;
  for (std::vector<Progress> stack(1); !stack.empty();) {
    const Progress progress = std::move(stack.back());
    stack.pop_back();
    const std::vector<std::size_t> open = candidates(history, progress);
    // Only if nothing answered is left do the candidates have no answer among them.
    if (std::ranges::none_of(open, [&](std::size_t i) { return history[i].answer.has_value(); }))
      return true;
    for (const std::size_t chosen : open) {
      const std::optional<Progress> further = place(history, progress, chosen);
      if (further && seen.insert(*further).second) stack.push_back(*further);
    }
  }
  return false;
}

}  // namespace keyleaf::testing
