// The leases that are alive. Only the applier changes them; any thread may ask.
#pragma once

#include <chrono>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "database/catalogue/contents.h"
#include "storage/encoding.h"

namespace keyleaf::database {

class LeaseTable {
 public:
  struct Lease {
    std::chrono::milliseconds ttl;
    WallTime deadline;
  };

  // Adds a lease, or renews it.
  void set(LeaseId id, const Lease& lease);
  void remove(LeaseId id);

  std::optional<Lease> find(LeaseId id) const;
  std::size_t size() const;
  WallTime next_deadline() const;
  // Those whose deadlines are not after the time, by id.
  std::vector<LeaseId> due_by(WallTime time) const;
  // The others, with what they have left by the machine's clock.
  std::vector<LeaseInfo> alive_at(WallTime time, WallTime wall_time) const;

  void encode(Encoder& out) const;
  void decode(Decoder& in);

 private:
  mutable std::mutex mutex_;
  std::map<LeaseId, Lease> leases_;
  std::set<std::pair<WallTime, LeaseId>> by_deadline_;
};

}  // namespace keyleaf::database
