// The server counts a lease's time from when it gets a renewal, which is after that was sent. So a
// deadline counted from the sending is never later than the server's, however slow the answer.
//
// One thread renews. Another announces the loss, because a renewal may be stuck just then.
#include <algorithm>
#include <ctime>
#include <mutex>
#include <thread>
#include <utility>

#include "keyleaf/limits.h"
#include "pause.h"
#include "unary.h"

namespace keyleaf::client {
namespace {

using Uptime = std::chrono::nanoseconds;

// Unlike the steady clock, this one runs on while the machine sleeps.
Uptime uptime() {
  timespec now{};
  ::clock_gettime(CLOCK_BOOTTIME, &now);
  return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
}

// In short steps, since a wait goes by the steady clock.
bool pause_until(Uptime time, const std::stop_token& stop) {
  constexpr Uptime kLongestStep = std::chrono::milliseconds(500);
  while (uptime() < time && pause_for(std::min(time - uptime(), kLongestStep), stop)) {
  }
  return !stop.stop_requested();
}

}  // namespace

class KeptLease::Keeper {
 public:
  Keeper(std::shared_ptr<const Connection> connection, const LeaseInfo& lease, Uptime asked)
      : connection_(std::move(connection)),
        id_(lease.id),
        ttl_(lease.ttl),
        renewed_(asked),
        renewer_([this, asked] { renew_from(asked); }),
        announcer_([this] { announce_loss(); }) {}

  Keeper(const Keeper&) = delete;
  Keeper& operator=(const Keeper&) = delete;
  ~Keeper() { std::ignore = revoke(); }

  LeaseId id() const { return id_; }
  std::stop_token lost() const { return lost_.get_token(); }

  Uptime time_left() const {
    const std::scoped_lock lock(mutex_);
    return left();
  }

  Result<> status() const {
    const std::scoped_lock lock(mutex_);
    if (left() > Uptime::zero()) return {};
    const std::string cause = ending_.value_or("was not renewed in time" + last_failure_);
    return fail(ErrorCode::kAborted,
                "lease " + std::to_string(std::to_underlying(id_)) + " " + cause);
  }

  Result<> revoke() {
    if (std::exchange(revoked_, true)) return {};
    end("was revoked");
    v1::RevokeLeaseRequest request;
    request.set_id(std::to_underlying(id_));
    CallPolicy policy;
    policy.timeout = std::chrono::seconds(limits::kMaxRevokeSeconds);
    const Result<Revision> done = call(*connection_, {}, &Leases::RevokeLease, request, policy);
    if (done || done.error().code == ErrorCode::kNotFound) return {};
    return std::unexpected(done.error());
  }

 private:
  // The last tenth allows for clocks that run apart, and lets the owner stop in time.
  Uptime left() const {
    if (ending_) return {};
    return std::max(renewed_ + (ttl_ - ttl_ / 10) - uptime(), Uptime::zero());
  }

  void renew_from(Uptime asked) {
    v1::RenewLeaseRequest request;
    request.set_id(std::to_underlying(id_));
    for (Uptime due = asked + ttl_ / 3; pause_until(due, lost());) {
      const Uptime sent = uptime();
      const auto renewed = call(*connection_, lost(), &Leases::RenewLease, request);
      if (!renewed && renewed.error().code == ErrorCode::kNotFound)
        return end("has ended on the server");
      due = renewed ? sent + ttl_ / 3 : uptime() + kPauseBeforeRetry;

      const std::scoped_lock lock(mutex_);
      if (left() == Uptime::zero()) return;
      if (renewed) renewed_ = sent;
      last_failure_ = renewed ? "" : ": " + renewed.error().message;
    }
  }

  void announce_loss() {
    while (time_left() > Uptime::zero()) pause_until(uptime() + time_left(), lost());
    lost_.request_stop();
  }

  void end(std::string_view how) {
    {
      const std::scoped_lock lock(mutex_);
      if (left() > Uptime::zero()) ending_ = how;
    }
    lost_.request_stop();
  }

  const std::shared_ptr<const Connection> connection_;
  const LeaseId id_;
  const Uptime ttl_;
  bool revoked_ = false;
  std::stop_source lost_;

  mutable std::mutex mutex_;
  Uptime renewed_;                     // When the last renewal that succeeded was sent.
  std::optional<std::string> ending_;  // Set if it ended before its time ran out.
  std::string last_failure_;

  std::jthread renewer_;
  std::jthread announcer_;
};

KeptLease::KeptLease(std::unique_ptr<Keeper> keeper) : keeper_(std::move(keeper)) {}
KeptLease::KeptLease(KeptLease&& other) noexcept = default;
KeptLease& KeptLease::operator=(KeptLease&& other) noexcept = default;
KeptLease::~KeptLease() = default;

LeaseId KeptLease::id() const { return keeper_->id(); }
Result<> KeptLease::status() const { return keeper_->status(); }
std::stop_token KeptLease::lost() const { return keeper_->lost(); }
Result<> KeptLease::revoke() { return keeper_->revoke(); }

std::chrono::milliseconds KeptLease::time_left() const {
  return std::chrono::ceil<std::chrono::milliseconds>(keeper_->time_left());
}

Result<KeptLease> Client::keep_lease(std::chrono::milliseconds ttl) const {
  const Uptime asked = uptime();
  const Result<LeaseInfo> lease = grant_lease(ttl);
  if (!lease) return std::unexpected(lease.error());
  return KeptLease(std::make_unique<KeptLease::Keeper>(connection_, *lease, asked));
}

}  // namespace keyleaf::client
