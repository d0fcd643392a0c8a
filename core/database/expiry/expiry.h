// The database's clock, and what has expired by it.
//
// 1. The clock moves only with logged commands, so recovery and replicas see the same times.
// 2. A key expires when the clock reaches its deadline, or its lease ends. That changes no page:
// the
//    index notes what has expired, reads leave it out, and a sweep removes it later.
// 3. A read that finds a deadline passed by the machine's clock has the time logged first. So it
//    shows nothing overdue, and no crash or other replica can bring back what it found gone.
// 4. If the time cannot be logged, reads presume it.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "database/catalogue/catalogue.h"
#include "database/expiry/lease_table.h"
#include "database/expiry/lock_table.h"
#include "keyleaf/environment.h"

namespace keyleaf::database {

// The numbers are stored with a replica's replies.
enum class LeaseOutcome : std::uint8_t { kDone, kNoLease, kTooManyLeases, kTooManyClaims };

struct LeaseReply {
  LeaseOutcome outcome = LeaseOutcome::kDone;
  LeaseAnswer answer;
};

// What a read goes by. One whose outcome the log or other replicas share must never presume.
enum class Clock : bool { kLogged, kMayPresume };

class Expiry {
 public:
  Expiry(Catalogue& catalogue, storage::BufferPool& pool, Environment& environment)
      : catalogue_(catalogue), pool_(pool), environment_(environment) {}

  // From any thread.

  WallTime now() const { return now_; }
  WallTime wall_time() const;
  // Whether a deadline has passed that the clock has not reached: any, or one of this index.
  bool is_behind() const { return next_.load() != kNoDeadline && wall_time() >= next_.load(); }
  bool is_behind(const OpenIndex& index) const;
  // Whether this end is such a deadline.
  bool is_overdue(const End& end) const { return deadline_of(end) <= wall_time(); }
  WallTime deadline_of(const End& end) const;

  // Has the time logged, and waits for that if this thread may.
  void catch_up() const { catch_up_(); }
  // Until the next command.
  void presume_time() { presumes_ = true; }
  WallTime time_by(Clock clock) const;
  Expired expired_by(Clock clock, const Deadlines& deadlines) const;

  bool is_alive(LeaseId lease, Clock clock) const;
  const LeaseTable& leases() const { return leases_; }
  LockTable& locks() { return locks_; }
  const LockTable& locks() const { return locks_; }
  // Since the database was opened.
  std::uint64_t deadlines_set() const { return deadlines_set_; }
  std::uint64_t keys_swept() const { return keys_swept_; }
  // At least what encode_leases() gives.
  std::size_t max_encoded_bytes() const { return max_encoded_bytes_; }

  // For the applier. None of these fails, and each takes the locks that it needs.

  void advance(WallTime time);
  // Only while nothing that has expired is left to come back.
  void set_back(WallTime time);
  LeaseReply change(const LeaseRequest& request, Revision revision);
  // Works out what the index's tree implies. The first only returns it, and takes no lock.
  Deadlines surveyed(OpenIndex& index);
  void survey(const IndexPointer& index);

  void note_new_end(const End& end);
  void note_swept() { ++keys_swept_; }

  // The leases and their locks, between two commands. Empty if there are none.
  std::shared_ptr<const std::string> encode_leases();
  // Before any command.
  void restore(WallTime time, std::string_view leases);
  void on_catch_up(std::function<void()> log_the_time) { catch_up_ = std::move(log_the_time); }

 private:
  // Moves the clock, and ends those leases.
  void move_to(WallTime time, const std::vector<LeaseId>& ending);
  // The index's deadlines as they will be by then.
  Deadlines look_at(OpenIndex& index, WallTime time, const std::vector<LeaseId>& ending);
  Deadlines look_afresh_at(OpenIndex& index, WallTime time, const std::vector<LeaseId>& ending);
  void note_lease_change();

  Catalogue& catalogue_;
  storage::BufferPool& pool_;
  Environment& environment_;
  LeaseTable leases_;
  LockTable locks_;
  std::mutex encoding_;  // A checkpoint and a snapshot may ask at once.
  std::shared_ptr<const std::string> encoded_leases_;
  std::function<void()> catch_up_ = [] {};

  std::atomic<WallTime> now_{};
  std::atomic<WallTime> next_ = kNoDeadline;  // Nothing expires before this.
  std::atomic<bool> presumes_ = false;
  std::atomic<std::uint64_t> deadlines_set_ = 0;
  std::atomic<std::uint64_t> keys_swept_ = 0;
  std::atomic<std::size_t> max_encoded_bytes_ = 0;
};

}  // namespace keyleaf::database
