#include "keyleaf/replica.h"

#include "database/engine.h"
#include "database/replica/copy.h"

namespace keyleaf {

void Replica::synchronise(std::move_only_function<void(Result<>)> done, Deadline deadline) const {
  engine_->proposer()->synchronise(std::move(done), deadline);
}

void Replica::set_sweeping(bool sweeps) const { engine_->sweeper().set_active(sweeps); }

void Replica::presume_time() const { engine_->store().expiry.presume_time(); }

void Replica::forget_history() const {
  const auto lock = engine_->journal().begin_group();
  engine_->applier().forget_history(engine_->store().options.environment->wall_time());
  engine_->journal().note_unlogged_change();
}

std::vector<std::string> Replica::take_proposals() const {
  return engine_->proposer()->take_proposals();
}

void Replica::propose_again(std::chrono::milliseconds waited) const {
  engine_->proposer()->propose_again(waited);
}

void Replica::expire(Deadline now) const { engine_->proposer()->expire(now); }

void Replica::set_log_status(const Result<>& status) const {
  engine_->proposer()->set_log_status(status);
}

void Replica::stop_proposing() const { engine_->proposer()->close(); }

void Replica::dismiss(MemberId member) const { engine_->proposer()->dismiss(member); }

Result<bool> Replica::apply(LogPosition position, std::string_view entry,
                            const std::stop_token& stop, std::string_view label) const {
  return capture([&] { return engine_->entry_applier().apply(position, entry, stop, label); });
}

LogPosition Replica::applied() const { return engine_->entry_applier().applied(); }

ReplicaProgress Replica::progress() const { return engine_->entry_applier().progress(); }

StorageTrouble Replica::trouble() const { return engine_->store().health.trouble(); }

Result<> Replica::checkpoint() const {
  return capture([&] { engine_->journal().checkpoint(database::FreedSpace::kKeep); });
}

Roster Replica::roster() const { return engine_->entry_applier().roster(); }

std::size_t Replica::page_bytes() const { return engine_->store().pool.page_bytes(); }

Result<> Replica::send_copy(const Sink& sink) const {
  return capture([&] { database::send_copy(engine_->entry_applier().parts(), sink); });
}

Result<std::optional<LogPosition>> Replica::receive_copy(const Source& source, Adopt adopt) const {
  return capture([&] { return database::receive_copy(engine_->entry_applier(), source, adopt); });
}

}  // namespace keyleaf
