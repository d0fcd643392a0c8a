// A watch in progress: first a scan, if it asked for the present records, and then the history.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "database/history/history.h"
#include "database/read/scanner.h"
#include "database/read/secondary_events.h"
#include "keyleaf/watch.h"

namespace keyleaf::database {

class Watcher {
 public:
  // Without a reader the index is missing, and only its past can be watched.
  Watcher(History& history, std::string_view index, std::shared_ptr<const IndexReader> reader,
          const WatchOptions& options, Revision now);
  Watcher(const Watcher&) = delete;
  Watcher& operator=(const Watcher&) = delete;
  ~Watcher();

  // As in Watch.
  std::optional<Result<bool>> next(const Watch::Visitor& visit, storage::Fetch how);
  bool is_initial() const { return scanner_ != nullptr; }
  Revision revision() const { return cursor_.complete; }
  void notify(std::move_only_function<void()> wake);
  void interrupt() { history_.interrupt(subscription_); }

 private:
  void scan_some(const Watch::Visitor& visit);
  bool read_some(const Watch::Visitor& visit, storage::Fetch how);
  void pass_on(const Run& run, const Watch::Visitor& visit);
  void pass_on_if_wanted(const WatchEvent& event, const Watch::Visitor& visit) const;
  const std::string& name() const { return subscription_.indexes.front(); }

  History& history_;
  const index::Bounds bounds_;
  const bool is_missing_;
  IndexOptions options_;
  std::optional<SecondaryEvents> from_base_;
  std::unique_ptr<Scanner> scanner_;
  Subscription subscription_;
  HistoryCursor cursor_;
  Result<> status_;
};

}  // namespace keyleaf::database
