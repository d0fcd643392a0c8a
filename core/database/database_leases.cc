// The database's calls for leases, locks and the clock.
#include "database/engine.h"
#include "keyleaf/database.h"

namespace keyleaf {
namespace {

Result<LeaseAnswer> answer_of(const database::LeaseReply& reply, LeaseId lease) {
  return capture([&] {
    switch (reply.outcome) {
      case database::LeaseOutcome::kNoLease:
        fail(ErrorCode::kNotFound, "there is no lease {} (it has ended, or was never granted)",
             number(lease));
      case database::LeaseOutcome::kTooManyLeases:
        fail(ErrorCode::kResourceExhausted, "{} leases are alive already (revoke one first)",
             limits::kMaxLeases);
      case database::LeaseOutcome::kTooManyClaims:
        fail(ErrorCode::kResourceExhausted,
             "locks have {} holders and waiters already (try again later)", limits::kMaxLockClaims);
      case database::LeaseOutcome::kDone: break;
    }
    return reply.answer;
  });
}

}  // namespace

Result<LeaseAnswer> Database::apply(const LeaseRequest& request, const Terms& terms) {
  database::LeaseReply reply;
  const Result<Revision> done =
      engine_->writes().run(database::ChangeLease{request, &reply}, terms);
  return done ? answer_of(reply, request.lease) : std::unexpected(done.error());
}

void Database::submit(const LeaseRequest& request,
                      std::move_only_function<void(Result<LeaseAnswer>)> done, const Terms& terms) {
  auto kept = std::make_unique<std::pair<std::string, database::LeaseReply>>(
      request.lock, database::LeaseReply{});
  const database::ChangeLease command{{request.action, request.lease, request.ttl, kept->first},
                                      &kept->second};
  auto tell = [kept = std::move(kept), lease = request.lease,
               done = std::move(done)](const Result<>& result) mutable {
    done(result ? answer_of(kept->second, lease) : std::unexpected(result.error()));
  };
  engine_->writes().submit({.command = command, .done = std::move(tell), .terms = terms});
}

Result<FencingToken> Database::lock(std::string_view name, LeaseId lease,
                                    const std::stop_token& stop) {
  return capture([&] {
    const LeaseAnswer place =
        unwrap(apply({.action = LeaseAction::kLock, .lease = lease, .lock = name}));
    std::optional<std::stop_callback<std::function<void()>>> on_stop;
    unwrap(database::await_completion<Result<>>([&](auto done) {
      const LockWaitId wait = await_lock(name, lease, std::move(done));
      on_stop.emplace(stop, [this, wait] { cancel_lock_wait(wait); });
    }));
    return place.token;
  });
}

LockWaitId Database::await_lock(std::string_view name, LeaseId lease, Completion done) {
  return engine_->store().expiry.locks().await(name, lease, std::move(done));
}

void Database::cancel_lock_wait(LockWaitId wait) { engine_->store().expiry.locks().cancel(wait); }

std::vector<LeaseInfo> Database::list_leases() const {
  const database::Expiry& expiry = engine_->store().expiry;
  if (expiry.is_behind()) std::ignore = capture([&] { expiry.catch_up(); });
  return expiry.leases().alive_at(expiry.time_by(database::Clock::kMayPresume), expiry.wall_time());
}

bool Database::is_clock_behind(std::optional<std::string_view> index) const {
  const database::Store& store = engine_->store();
  if (!store.expiry.is_behind()) return false;
  if (!index) return true;
  const database::IndexPointer found = store.catalogue.find(*index);
  return found && store.expiry.is_behind(*found);
}

// A single database that cannot log is still read. A replica's reader can go to another.
void Database::advance_clock(Completion done, const Terms& terms) {
  auto tell = [engine = engine_.get(), done = std::move(done)](Result<> logged) mutable {
    if (logged || engine->proposer() != nullptr) return done(std::move(logged));
    done(engine->presume_time(logged.error()));
  };
  engine_->writes().submit({.command = database::tick(), .done = std::move(tell), .terms = terms});
}

}  // namespace keyleaf
