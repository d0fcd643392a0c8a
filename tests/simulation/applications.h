// Programs on a simulated cluster: bankers, a counter, sessions that expire, holders of a lock, and
// a watcher who keeps a copy. Each call goes to any node. They use the default index's negative
// keys.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "core/support/mirror.h"
#include "simulation/world.h"

namespace keyleaf::simulation {

class Applications {
 public:
  // What they got done, to show that they were at work.
  struct Tally {
    std::size_t transfers = 0;
    std::size_t guarded_writes = 0;
    std::size_t fenced_off = 0;
    std::size_t sessions_seen_gone = 0;
  };

  explicit Applications(World& world) : world_(world) {}

  void start();
  // Returns false if some call is still unanswered after a long time.
  bool stop();
  // Once the cluster is calm. Throws a Violation unless that node agrees with what they were told.
  void verify_at(NodeId node);

  const Tally& tally() const { return tally_; }

 private:
  using Then = std::function<void()>;
  using Done = std::function<void(bool succeeded)>;
  // One try of a call.
  using Try = std::function<void(Machine&, const Terms&, const Done&)>;

  struct Session {
    Time dead_by = Time::max();  // Once its insert has been answered.
    bool was_seen_gone = false;
  };

  void repeat(void (Applications::*program)(const Then&));
  // Tries at one node after another, under one request id, until one succeeds.
  void call(const Try& attempt, const Then& then);
  void try_again(const Try& attempt, RequestId id, const std::shared_ptr<Then>& then);
  void transact(const std::shared_ptr<Transaction>& transaction,
                const std::function<void(const TransactionResult&)>& then);
  void change_lease(const LeaseRequest& request,
                    const std::function<void(const Result<LeaseAnswer>&)>& then);
  Machine* any_machine();

  void transfer(const Then& then);
  void count(const Then& then);
  void open_session(const Then& then);
  void check_session(const Then& then);
  void work_under_lock(const Then& then);
  void write_guarded(LeaseAnswer claim, int writes_left, const Then& then);
  void watch(const Then& then);
  void catch_up(const Database& database);

  World& world_;
  Tally tally_;
  int running_ = 0;
  bool is_stopping_ = false;
  std::int64_t counted_ = 0;
  std::map<std::int64_t, Session> sessions_;
  std::map<Revision, FencingToken> guarded_;
  testing::Mirror mirror_{std::string(kDefaultIndex), {}};
};

}  // namespace keyleaf::simulation
