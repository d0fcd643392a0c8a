#include "keyleaf/replica.h"

#include "database/engine.h"
#include "database/replica/copy.h"

namespace keyleaf {

void Replica::synchronise(std::move_only_function<void(Result<>)> done, Deadline deadline) const {
  engine_->outbox()->synchronise(std::move(done), deadline);
}

std::vector<std::string> Replica::take_proposals() const {
  return engine_->outbox()->take_proposals();
}

void Replica::propose_again(std::chrono::milliseconds waited) const {
  engine_->outbox()->propose_again(waited);
}

void Replica::expire(Deadline now) const { engine_->outbox()->expire(now); }

void Replica::set_log_status(const Result<>& status) const {
  engine_->outbox()->set_log_status(status);
}

void Replica::stop_proposing() const { engine_->outbox()->close(); }

void Replica::dismiss(MemberId member) const { engine_->outbox()->dismiss(member); }

Result<bool> Replica::apply(LogPosition position, std::string_view entry,
                            const std::stop_token& stop, std::string_view label) const {
  return capture([&] { return engine_->inbox().apply(position, entry, stop, label); });
}

LogPosition Replica::applied() const { return engine_->inbox().applied(); }

ReplicaProgress Replica::progress() const { return engine_->inbox().progress(); }

StorageTrouble Replica::trouble() const { return engine_->store().health.trouble(); }

Result<> Replica::checkpoint() const {
  return capture([&] { engine_->journal().checkpoint(database::FreedSpace::kKeep); });
}

Roster Replica::roster() const { return engine_->inbox().roster(); }

std::size_t Replica::page_bytes() const { return engine_->store().pool.page_bytes(); }

Result<> Replica::send_copy(const Sink& sink) const {
  return capture([&] { database::send_copy(*engine_, sink); });
}

Result<std::optional<LogPosition>> Replica::receive_copy(const Source& source, Adopt adopt) const {
  return capture([&] { return database::receive_copy(*engine_, source, adopt); });
}

}  // namespace keyleaf
