// The messages about leases and locks.
#include "wire.h"

namespace keyleaf::client::wire {
namespace {

LeaseInfo lease_of(const v1::Lease& lease, std::uint64_t revision) {
  return {LeaseId{lease.id()}, std::chrono::milliseconds(lease.ttl_milliseconds()),
          std::chrono::milliseconds(lease.milliseconds_left()), Revision{revision}};
}

}  // namespace

LeaseInfo decode(const v1::GrantLeaseResponse& response) {
  return lease_of(response.lease(), response.revision());
}

LeaseInfo decode(const v1::RenewLeaseResponse& response) {
  return lease_of(response.lease(), response.revision());
}

Revision decode(const v1::RevokeLeaseResponse& response) { return Revision{response.revision()}; }

std::vector<LeaseInfo> decode(const v1::ListLeasesResponse& response) {
  std::vector<LeaseInfo> leases;
  for (const v1::Lease& lease : response.leases()) leases.push_back(lease_of(lease, 0));
  return leases;
}

LockClaim decode(const v1::LockResponse& response) {
  return {response.held(), FencingToken{response.token()}};
}

Revision decode(const v1::UnlockResponse& response) { return Revision{response.revision()}; }

}  // namespace keyleaf::client::wire
