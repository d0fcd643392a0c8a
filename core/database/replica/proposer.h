// A replica's own writes, from their submission until they come back through the shared log.
//
//   waiting_ -> a parcel, in flying_ -> the log -> EntryApplier -> complete()
//
// Whatever arrives while parcels are on their way forms the next, as in the commit queue.
// Thread-safe. No completion is called under the mutex.
#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "database/commit/write_path.h"
#include "database/replica/entry.h"
#include "database/replica/reply.h"
#include "database/store/store.h"

namespace keyleaf::database {

class Proposer final : public WritePath {
 public:
  explicit Proposer(Store& store);

  MemberId member() const { return options_.member; }

  void submit(Request request) override;
  // Its owner may drive the shared log from any thread.
  bool may_wait_here() const override { return false; }
  std::size_t size() const override;
  bool congested() const override;
  void close() override;

  // These are as in Replica and Database.
  void synchronise(std::move_only_function<void(Result<>)> done, Deadline deadline);
  CompactReport compact(std::string_view index, const Terms& terms);
  void abandon_load(LoadId load);
  void dismiss(MemberId member);
  std::vector<std::string> take_proposals();
  void propose_again(std::chrono::milliseconds waited);
  void expire(Deadline now);
  void set_log_status(const Result<>& status);
  Result<> log_status() const;

  // For the EntryApplier. This member's session is now the one with that nonce, or with 0, none.
  void note_session(std::uint64_t nonce, LogPosition opened);
  // One reply for each item of a parcel that has been applied.
  void complete(const Parcel& parcel, std::span<Reply> replies);

 private:
  using Lock = std::unique_lock<std::mutex>;

  struct Proposal {
    std::string item;  // Encoded. Empty for one that only waits for its parcel.
    std::move_only_function<void(Reply&)> done;  // Empty if nobody waits any more.
    Turn turn;
    Deadline deadline = Deadline::max();
    bool adds_data = false;
    bool has_item = !item.empty();  // Outlasts `item`, which moves into the parcel.

    void complete(Reply& reply);
    void fail(const Error& error);
  };

  struct Flight {
    std::string entry;
    std::vector<Proposal> proposals;
    std::optional<Deadline> sent;
  };

  void add(Proposal proposal);
  bool wants_a_parcel() const;
  // Leaves those that must not be run in `refused`.
  Flight next_parcel(std::vector<std::pair<Proposal, Error>>& refused);
  // Starts a new session, which no parcel of the old one can follow. Returns their proposals.
  std::vector<Proposal> begin_session();
  void fail_all(Lock& lock, const Error& error);

  const ReplicaOptions options_;
  Environment& environment_;
  Store& store_;
  mutable std::mutex mutex_;
  std::deque<Proposal> waiting_;
  std::size_t waiting_bytes_ = 0;
  std::deque<Flight> flying_;  // Until the session is open, its opening alone.
  std::uint64_t nonce_ = 0;
  LogPosition session_ = LogPosition::kNone;
  std::uint64_t last_parcel_ = 0;
  Result<> log_status_;
  bool closed_ = false;
};

}  // namespace keyleaf::database
