#include "server/cluster/apply/database_slot.h"

#include <utility>

namespace keyleaf::server::cluster {

void DatabaseSlot::attach(const Database& database) {
  const std::scoped_lock lock(mutex_);
  leaving_ = {};
  attached_ = true;
  const auto release = [this](const Attachment* last) {
    delete last;
    attached_ = false;
    attached_.notify_all();
  };
  attachment_ = Lease(
      new Attachment{database, *database.replica(), Opening{++openings_}, leaving_.get_token()},
      release);
}

void DatabaseSlot::interrupt() {
  const std::scoped_lock lock(mutex_);
  leaving_.request_stop();
}

void DatabaseSlot::detach() {
  interrupt();
  std::unique_lock lock(mutex_);
  Lease last = std::exchange(attachment_, nullptr);
  lock.unlock();
  last.reset();
  attached_.wait(true);
}

DatabaseSlot::Lease DatabaseSlot::lease() const {
  const std::scoped_lock lock(mutex_);
  return attachment_;
}

DatabaseSlot::Lease DatabaseSlot::lease(Opening opening) const {
  Lease held = lease();
  return held && held->opening == opening ? held : nullptr;
}

}  // namespace keyleaf::server::cluster
