// The one checker, behind the tests, the Check call and the offline tool. A structure walks its
// own pages and knows its own invariants; this keeps the accounts that all kinds share.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "index/context.h"
#include "index/value_store.h"

namespace keyleaf::index {

class Inspection {
 public:
  using Reporter = std::function<void(std::string_view problem)>;

  // The context reads a snapshot, in which `owners` says whose each page is.
  Inspection(Context& context, OwnerId owner, std::span<const OwnerId> owners, Reporter report,
             std::stop_token stop);

  // Checks the whole index, and returns what is really there.
  const IndexState& run();

  // Accounts for a page and verifies it on disk. Returns nothing, having reported why, if the walk
  // cannot go on through it.
  std::optional<storage::Page> visit(PageId id);
  // Accounts for a record, and checks its value.
  void visit_record(PageId page, Key key, Payload payload);
  // For the structure to count its own pages in.
  IndexState& found() { return found_; }
  // Whether the walk has skipped nothing so far.
  bool complete() const { return complete_; }

  // Reports "page N <problem>" unless the condition holds, and returns the condition.
  bool expect(bool condition, PageId page, std::string_view problem);

 private:
  // Returns false if the step met damage.
  bool attempt(const std::function<void()>& step);
  void require_not_cancelled() const;
  void compare_with_base();
  void compare_totals();

  Context& context_;
  OwnerId owner_;
  std::span<const OwnerId> owners_;
  Reporter report_;
  std::stop_token stop_;
  ValueStore values_;
  HeapAudit heap_;
  std::string key_buffer_;
  std::vector<bool> visited_;
  IndexState found_;
  bool complete_ = true;
};

}  // namespace keyleaf::index
