// Tells watchers of the commits that may concern them. One that is not told has nothing to read,
// so an idle watch costs a writer one comparison, and cannot fall behind the history.
// Not thread-safe: the history's mutex guards it.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "index/bounds.h"
#include "keyleaf/revision.h"

namespace keyleaf::database {

struct Subscription {
  // The index's name, and its base's if it has one.
  std::vector<std::string> indexes;
  // Open for a secondary index, whose keys are not those of the events.
  index::Bounds bounds;

  // Whether there may be events to read. There are none up to that revision.
  bool has_news = true;
  Revision quiet_through = Revision::kNone;
  std::move_only_function<void()> wake;
};

class Subscriptions {
 public:
  void add(Subscription& subscription);
  void remove(const Subscription& subscription);
  std::size_t size() const { return size_; }

  // Of a commit's runs, which follow that revision.
  void tell(std::string_view runs, Revision previous);
  void tell_all(Revision previous);

 private:
  std::map<std::string, std::vector<Subscription*>, std::less<>> by_index_;
  std::size_t size_ = 0;
};

}  // namespace keyleaf::database
