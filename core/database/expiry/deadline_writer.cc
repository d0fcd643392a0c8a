#include "database/expiry/deadline_writer.h"

#include "database/expiry/live_session.h"

namespace keyleaf::database {

DeadlineTree& DeadlineWriter::tree() {
  if (tree_) return *tree_;
  const bool is_new = deadlines_.tree.owner == OwnerId::kNone;
  if (is_new) deadlines_.tree.owner = catalogue_.new_owner();
  DeadlineTree& opened = tree_.emplace(pool_, index_, deadlines_.tree);
  if (is_new) opened.create();
  return opened;
}

bool DeadlineWriter::hides(Key key) {
  return deadlines_.expired.any() && has_expired(tree().find(key), deadlines_.expired);
}

void DeadlineWriter::set(Key key, const Lifetime& lifetime) {
  if (!lifetime.ends()) return static_cast<void>(forget(key));
  const End end{lifetime.ttl ? expiry_.now() + *lifetime.ttl : kNoDeadline, lifetime.lease};
  tree().set(key, end);
  deadlines_.next = std::min(deadlines_.next, end.deadline);
  deadlines_.may_have_leases = deadlines_.may_have_leases || !lifetime.ttl;
  expiry_.note_new_end(end);
}

bool DeadlineWriter::forget(Key key) {
  if (deadlines_.keys() == 0 || !has_expired(tree().erase(key), deadlines_.expired)) return false;
  --deadlines_.expired.keys;
  expiry_.note_swept();
  has_swept_ = true;
  return true;
}

// A sweep takes the leases from the last, so those that it has emptied are at the end.
void DeadlineWriter::finish() {
  Expired& expired = deadlines_.expired;
  if (expired.keys == 0) expired.leases.reset();
  if (!has_swept_ || !expired.leases) return;
  const std::vector<LeaseId>& leases = *expired.leases;
  auto end = leases.end();
  while (end != leases.begin() && !tree().has_keys_of(end[-1])) --end;
  if (end != leases.end()) {
    expired.leases = std::make_shared<std::vector<LeaseId>>(leases.begin(), end);
  }
}

}  // namespace keyleaf::database
