// A copy of an index that is built from the events of watches alone.
#pragma once

#include <string>

#include "core/support/model.h"

namespace keyleaf::testing {

class Mirror {
 public:
  // It holds those rows as of that revision.
  Mirror(std::string index, const IndexOptions& options, const Rows& rows = {},
         Revision revision = Revision::kNone);

  // Takes all that has happened since, from a new watch. After a bulk load it has to start again
  // from the present records. `on_commit` is called after each commit.
  Result<> catch_up(const Database& database, const std::function<void()>& on_commit = [] {});
  // For one that has fallen behind the history.
  Result<> start_again(const Database& database);

  // Those of a secondary index are sorted by value too.
  Rows rows() const;
  const ModelIndex& copy() const { return copy_; }
  Revision revision() const { return revision_; }

 private:
  void take(const WatchEvent& event);

  std::string index_;
  bool is_secondary_;
  ModelIndex copy_;
  Revision revision_;
};

}  // namespace keyleaf::testing
