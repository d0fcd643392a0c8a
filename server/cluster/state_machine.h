// Takes committed entries to the database, on a thread of its own, so that a slow one keeps no
// heartbeat waiting. The database comes and goes, since a copy may replace it. Thread-safe.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <thread>

#include "keyleaf/replica.h"

namespace keyleaf::server::cluster {

class StateMachine {
 public:
  // Keeps the database attached while it is held. Its holder must heed `leaving`.
  struct Attachment {
    Replica replica;
    std::stop_token leaving;
  };
  using Lease = std::shared_ptr<const Attachment>;

  // `on_relief` hears that the backlog has fallen within its limit.
  StateMachine(std::function<void(const Error&)> halt, std::function<void()> on_relief);

  void attach(Replica replica);
  // Cuts short what may take long: compactions and copies. Entries are still applied.
  void interrupt();
  // Waits for all leases.
  void detach();
  // Detaches for good.
  void stop();
  // Null while there is no database.
  Lease lease() const;

  void push(LogPosition position, std::string_view entry);
  bool is_idle() const { return backlog_bytes_ == 0; }
  bool is_congested() const;
  // The entries up to this one are not needed: they are applied, or in a copy that is on disk.
  LogPosition holds() const { return holds_; }
  // The same, and a crash would not change that.
  LogPosition secured() const { return secured_; }
  void note_on_disk(LogPosition position);

  // Waits until a checkpoint holds that entry. False if stopped first.
  bool secure(LogPosition position, const std::stop_token& stop);

 private:
  struct Committed {
    LogPosition position;
    std::string entry;
  };

  void run(const std::stop_token& stop);
  // Whether it is done with.
  bool apply(const Committed& next);

  std::function<void(const Error&)> halt_;
  std::function<void()> on_relief_;
  mutable std::mutex mutex_;
  std::condition_variable_any changed_;
  Lease attachment_;
  std::stop_source leaving_;
  std::atomic<bool> attached_ = false;
  std::deque<Committed> backlog_;
  std::atomic<std::size_t> backlog_bytes_ = 0;
  std::atomic<LogPosition> holds_ = LogPosition::kNone;
  std::atomic<LogPosition> secured_ = LogPosition::kNone;
  std::jthread thread_;
};

}  // namespace keyleaf::server::cluster
