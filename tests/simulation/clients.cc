#include "simulation/clients.h"

#include <fmt/core.h>

#include <array>
#include <utility>

#include "simulation/process.h"

namespace keyleaf::simulation {
namespace {

using testing::Event;

constexpr std::int64_t kSharedKeys = 3;
constexpr Duration kAttemptTime = 3 * kTimeout;
constexpr std::array kSharedActions{client::Action::kSearch, client::Action::kSearch,
                                    client::Action::kSearch, client::Action::kInsert,
                                    client::Action::kInsert, client::Action::kCompareAndSwap,
                                    client::Action::kDelete};

Result<client::Answer> search(const Database& database, std::int64_t key) {
  const Result<Index> index = database.index(kDefaultIndex);
  std::string value;
  const Result<bool> found =
      index ? index->search(Key(key), value) : std::unexpected(index.error());
  if (!found) return std::unexpected(found.error());
  return *found ? client::Answer{client::Outcome::kFound, value}
                : client::Answer{client::Outcome::kNotFound};
}

}  // namespace

void Clients::start(int count, Duration pause) {
  is_stopping_ = false;
  for (; running_ < count; ++running_) go_on({.client = world_.scheduler.random() | 1U}, pause);
}

bool Clients::stop() {
  is_stopping_ = true;
  return world_.scheduler.run_until([this] { return running_ == 0; });
}

// NOLINTBEGIN(misc-no-recursion): each step is a later event.
void Clients::go_on(RequestId id, Duration pause) {
  Scheduler& scheduler = world_.scheduler;
  id.answered_below = ++id.number;
  scheduler.after(scheduler.up_to(pause), [this, &scheduler, id, pause] {
    if (is_stopping_) {
      --running_;
      return;
    }
    Event event{client::Action::kInsert, std::to_string(++last_value_)};
    std::int64_t key = 0;
    if (scheduler.chance(20)) {
      key = ++last_key_;
      event.value.resize(scheduler.below(scheduler.chance(10) ? 9000 : 300) + 8, '.');
    } else {
      key = static_cast<std::int64_t>(scheduler.below(kSharedKeys));
      event.action = kSharedActions.at(scheduler.below(kSharedActions.size()));
      event.expected = histories_[key].empty() ? "" : histories_[key].back().value;
    }
    const CallPointer call = begin(key, event, id);
    call->then = [this, id, pause] { go_on(id, pause); };
    attempt(call);
  });
}

Clients::CallPointer Clients::begin(std::int64_t key, const Event& event, RequestId id) {
  Event& recorded = histories_[key].emplace_back(event);
  recorded.called = world_.scheduler.now();
  return std::make_shared<Call>(Call{key, &recorded, id});
}

void Clients::attempt(const CallPointer& call) {
  const auto any = std::next(world_.machines.begin(),
                             static_cast<int>(world_.scheduler.below(world_.machines.size())));
  Machine& machine = world_[call->only_at.value_or(any->first)];
  if (machine.database() == nullptr || machine.frozen_until > world_.scheduler.now()) {
    return retry(call, call->attempt, kTimeout / 10);
  }
  retry(call, call->attempt, kAttemptTime);
  call->event->action == client::Action::kSearch ? read(call, machine) : write(call, machine);
}

void Clients::retry(const CallPointer& call, int failed_attempt, Duration delay) {
  world_.scheduler.after(delay, [this, call, failed_attempt] {
    if (call->is_answered || call->attempt != failed_attempt) return;
    ++call->attempt;
    attempt(call);
  });
}

void Clients::read(const CallPointer& call, Machine& machine) {
  const auto done = [this, call, number = call->attempt, &machine,
                     process = machine.process.get()](const Result<>& current) {
    if (machine.process.get() != process) return;
    if (current && machine.database() != nullptr) {
      if (auto found = search(*machine.database(), call->key))
        return answer(call, std::move(*found));
    }
    retry(call, number, kTimeout / 10);
  };
  machine.member()->readers().add(done, world_.scheduler.now() + kAttemptTime);
}

void Clients::write(const CallPointer& call, Machine& machine) {
  const Event& event = *call->event;
  const auto work = std::make_shared<std::pair<Batch, Answers>>();
  work->first.add({static_cast<Action>(std::to_underlying(event.action) + 1), Key(call->key),
                   Value{event.value}, Value{event.expected}});
  const auto done = [this, call, work, number = call->attempt, &machine,
                     process = machine.process.get()](const Result<>& written) {
    if (machine.process.get() != process) return;
    if (!written) return retry(call, number, kTimeout / 10);
    const Answer given = work->second[0];
    client::Answer converted{static_cast<client::Outcome>(given.outcome)};
    if (given.value) converted.value = std::string(given.value->bytes);
    answer(call, std::move(converted));
  };
  machine.database()->submit(work->first, work->second, done, nullptr,
                             {call->id, world_.scheduler.now() + kAttemptTime});
}

void Clients::answer(const CallPointer& call, client::Answer given) {
  if (std::exchange(call->is_answered, true)) return;
  call->event->answered = world_.scheduler.now();
  call->event->answer = std::move(given);
  ++answered_;
  if (call->then) call->then();
}
// NOLINTEND(misc-no-recursion)

std::optional<client::Answer> Clients::call(NodeId node, std::int64_t key, const Event& event) {
  const CallPointer made = begin(key, event, {.client = world_.scheduler.random() | 1U});
  made->only_at = node;
  world_.scheduler.after({}, [this, made] { attempt(made); });
  world_.scheduler.run_until([&] { return made->event->answer.has_value(); });
  ++made->attempt;  // No more of them.
  return made->event->answer;
}

void Clients::verify_at(NodeId node) {
  const auto violation = [&](std::string_view what, std::int64_t key) {
    return Violation(
        fmt::format("{}, at node {} and key {}", what, server::cluster::raw(node), key));
  };
  for (std::int64_t key = 0; key < kSharedKeys; ++key) {
    if (!call(node, key, {})) throw violation("a read is not answered", key);
  }
  for (const auto& [key, events] : histories_) {
    if (!testing::is_linearizable({events.begin(), events.end()})) {
      throw violation("the answers are not linearizable", key);
    }
    if (key < kSharedKeys || !events.front().answer) continue;
    const Result<client::Answer> held = search(*world_[node].database(), key);
    if (!held || held->value != client::Value(events.front().value)) {
      throw violation("an answered write is lost", key);
    }
  }
}

}  // namespace keyleaf::simulation
