// Waiting for a lock. The place in line belongs to the lease and not to a call, so the wait is a
// series of short calls, any of which may fail or go to another node.
#include <algorithm>
#include <utility>

#include "keyleaf/client/client.h"
#include "pause.h"

namespace keyleaf::client {
namespace {

// A node that freezes is left only after this and kPatienceWithANode.
constexpr std::chrono::milliseconds kWaitOfOneClaim{2000};

std::unexpected<Error> lost_while_waiting(const std::string& cause) {
  return fail(ErrorCode::kAborted, "the wait for the lock is over, because " + cause);
}

}  // namespace

Result<std::optional<Lock>> Client::try_lock(std::string_view name, std::chrono::milliseconds wait,
                                             const LockOptions& options) const {
  using std::chrono::milliseconds;
  const auto began = std::chrono::steady_clock::now();
  const auto wait_left = [&] {
    const auto waited = std::chrono::floor<milliseconds>(std::chrono::steady_clock::now() - began);
    return std::max(wait, waited) - waited;
  };
  Result<KeptLease> lease = keep_lease(options.ttl);
  if (!lease) return std::unexpected(lease.error());

  while (true) {
    const auto claim = claim_lock(name, lease->id(), std::min(wait_left(), kWaitOfOneClaim));
    if (const Result<> alive = lease->status(); !alive)
      return lost_while_waiting(alive.error().message);
    if (claim && claim->held) return Lock({std::string(name), claim->token}, std::move(*lease));
    const bool is_over = wait_left() == milliseconds::zero();
    if (claim && is_over) return std::nullopt;
    if (claim) continue;
    if (claim.error().code == ErrorCode::kNotFound)
      return lost_while_waiting("its lease has ended");
    if (is_over || !is_outage(claim.error()) || !pause_for(kPauseBeforeRetry, stop_)) {
      return std::unexpected(claim.error());
    }
  }
}

Result<Lock> Client::lock(std::string_view name, const LockOptions& options) const {
  Result<std::optional<Lock>> held = try_lock(name, std::chrono::milliseconds::max(), options);
  if (!held) return std::unexpected(held.error());
  return std::move(**held);
}

}  // namespace keyleaf::client
