#include "database/history/subscriptions.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "database/history/events.h"

namespace keyleaf::database {
namespace {

// The keys that a commit has changed in one index lie between these.
class Span {
 public:
  void add(const Run& run) {
    StoredEvent stored;
    const WatchEvent& event = stored.event;
    for (Decoder in(run.events, "the history"); !in.done();) {
      decode_event(in, stored);
      is_everything_ = is_everything_ || !has_key(event.kind);
      ends_ = ends_
                  ? std::pair(std::min(ends_->first, event.key), std::max(ends_->second, event.key))
                  : std::pair(event.key, event.key);
    }
  }

  // A watch for the wrong type of key must hear of it, to fail.
  bool concerns(const index::Bounds& bounds) const {
    return is_everything_ || !ends_ || !bounds.fits(ends_->first.type()) ||
           bounds.overlaps(ends_->first, ends_->second);
  }

 private:
  std::optional<std::pair<Key, Key>> ends_;
  bool is_everything_ = false;
};

void give_news(Subscription& subscription, Revision previous) {
  if (!std::exchange(subscription.has_news, true)) subscription.quiet_through = previous;
  if (subscription.wake) std::exchange(subscription.wake, nullptr)();
}

bool needs_keys(const Subscription* subscription) {
  return !subscription->has_news && (subscription->bounds.lower || subscription->bounds.upper);
}

}  // namespace

void Subscriptions::add(Subscription& subscription) {
  for (const std::string& index : subscription.indexes) by_index_[index].push_back(&subscription);
  ++size_;
}

void Subscriptions::remove(const Subscription& subscription) {
  for (const std::string& index : subscription.indexes) {
    const auto found = by_index_.find(index);
    std::erase(found->second, &subscription);
    if (found->second.empty()) by_index_.erase(found);
  }
  --size_;
}

void Subscriptions::tell(std::string_view runs, Revision previous) {
  if (by_index_.empty()) return;
  struct Touched {
    const std::vector<Subscription*>* subscriptions;
    bool wants_span;
    Span span;
  };
  std::map<std::string_view, Touched> touched;
  while (!runs.empty()) {
    const Run run = take_run(runs);
    auto index = touched.find(run.index);
    if (index == touched.end()) {
      const auto watched = by_index_.find(run.index);
      if (watched == by_index_.end()) continue;
      const bool wants_span = std::ranges::any_of(watched->second, needs_keys);
      index = touched.emplace(run.index, Touched{&watched->second, wants_span}).first;
    }
    if (index->second.wants_span) index->second.span.add(run);
  }
  for (const auto& [name, index] : touched) {
    for (Subscription* subscription : *index.subscriptions) {
      if (index.span.concerns(subscription->bounds)) give_news(*subscription, previous);
    }
  }
}

void Subscriptions::tell_all(Revision previous) {
  for (const auto& [name, subscriptions] : by_index_) {
    for (Subscription* subscription : subscriptions) give_news(*subscription, previous);
  }
}

}  // namespace keyleaf::database
