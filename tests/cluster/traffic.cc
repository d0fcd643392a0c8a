#include "cluster/traffic.h"

#include <random>

namespace keyleaf::testing {
namespace {

using namespace std::chrono_literals;

constexpr std::int64_t kBusyKeys = 24;
constexpr std::size_t kMostCalls = 200'000;
constexpr std::size_t kProgress = 100;

client::Result<client::Answer> make_call(const client::Client& client, std::int64_t key,
                                         const Event& event) {
  switch (event.action) {
    case client::Action::kInsert: return client.insert({}, key, event.value);
    case client::Action::kCompareAndSwap:
      return client.compare_and_swap({}, key, event.value, event.expected);
    case client::Action::kDelete: return client.remove({}, key);
    default: return client.search({}, key);
  }
}

}  // namespace

bool record(const client::Client& client, std::int64_t key, Event& event) {
  event.called = Event::Time::clock::now();
  const client::Result<client::Answer> answer = make_call(client, key, event);
  if (answer) {
    event.answered = Event::Time::clock::now();
    event.answer = *answer;
  } else if (!client.fails_over() && answer.error().message.starts_with("cannot reach")) {
    event.action = client::Action::kSearch;  // Nothing was sent.
  }
  return answer.has_value();
}

Traffic::Traffic(Group& group, NodeNumber nodes) : answers_(2 * nodes) {
  for (NodeNumber node = 1; node <= nodes; ++node) {
    for (const client::Client& client :
         {group.client(node), client::Client({.address = group.address(node), .timeout = 3s})}) {
      threads_.emplace_back([this, client, number = threads_.size()](const std::stop_token& stop) {
        run(client, number, stop);
      });
    }
  }
}

void Traffic::run(const client::Client& client, std::size_t number, const std::stop_token& stop) {
  using enum client::Action;
  constexpr std::array kActions{kSearch, kSearch,         kSearch, kInsert,
                                kInsert, kCompareAndSwap, kDelete};
  std::mt19937_64 random(number);
  std::map<std::int64_t, std::string> last_seen;
  for (std::size_t call = 0; call < kMostCalls && !stop.stop_requested(); ++call) {
    const auto key = static_cast<std::int64_t>(random() % kBusyKeys);
    Event event{kActions[random() % kActions.size()],
                std::to_string(number) + "." + std::to_string(call), last_seen[key]};
    const bool answered = record(client, key, event);
    if (answered && event.answer->value)
      last_seen[key] = std::get<std::string>(*event.answer->value);
    if (answered) ++answers_[number];
    if (answered || event.action != kSearch) {
      const std::scoped_lock lock(mutex_);
      histories_[key].push_back(std::move(event));
    }
    // Each unanswered write doubles what the checker may have to try.
    if (!answered) server::cluster::pause_for(200ms, stop);
  }
}

bool Traffic::await_progress() {
  const std::vector<std::size_t> before(answers_.begin(), answers_.end());
  return eventually([&] {
    for (std::size_t number = 0; number < before.size(); number += 2) {
      if (answers_[number] < before[number] + kProgress) return false;
    }
    return true;
  });
}

std::map<std::int64_t, History> Traffic::finish() {
  for (std::jthread& thread : threads_) thread.request_stop();
  threads_.clear();
  return histories_;
}

}  // namespace keyleaf::testing
