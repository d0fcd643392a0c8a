// The client's single calls on leases and locks.
#include <utility>

#include "keyleaf/limits.h"
#include "unary.h"

namespace keyleaf::client {

Result<LeaseInfo> Client::grant_lease(std::chrono::milliseconds ttl) const {
  if (Result<> valid = wire::check_ttl(ttl); !valid) return std::unexpected(valid.error());
  v1::GrantLeaseRequest request;
  request.set_ttl_milliseconds(static_cast<std::uint64_t>(ttl.count()));
  return call(*connection_, stop_, &Leases::GrantLease, request);
}

Result<LeaseInfo> Client::renew_lease(LeaseId lease) const {
  v1::RenewLeaseRequest request;
  request.set_id(std::to_underlying(lease));
  return call(*connection_, stop_, &Leases::RenewLease, request);
}

Result<Revision> Client::revoke_lease(LeaseId lease) const {
  v1::RevokeLeaseRequest request;
  request.set_id(std::to_underlying(lease));
  return call(*connection_, stop_, &Leases::RevokeLease, request);
}

Result<std::vector<LeaseInfo>> Client::list_leases() const {
  return call(*connection_, stop_, &Leases::ListLeases, {});
}

Result<LockClaim> Client::claim_lock(std::string_view name, LeaseId lease,
                                     std::chrono::milliseconds wait) const {
  if (wait.count() < 0 || wait > std::chrono::seconds(limits::kMaxLockWaitSeconds)) {
    return fail(ErrorCode::kInvalidArgument, "one call waits for a lock from 0 to " +
                                                 std::to_string(limits::kMaxLockWaitSeconds) +
                                                 " seconds (call again to wait on)");
  }
  v1::LockRequest request;
  request.set_name(std::string(name));
  request.set_lease(std::to_underlying(lease));
  request.set_wait_milliseconds(static_cast<std::uint32_t>(wait.count()));
  CallPolicy policy;
  policy.wait = wait;
  return call(*connection_, stop_, &Leases::Lock, request, policy);
}

Result<Revision> Client::release_lock(std::string_view name, LeaseId lease) const {
  v1::UnlockRequest request;
  request.set_name(std::string(name));
  request.set_lease(std::to_underlying(lease));
  return call(*connection_, stop_, &Leases::Unlock, request);
}

}  // namespace keyleaf::client
