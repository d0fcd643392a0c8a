// An index on a pool of its own, without a database around it, for tests that damage its pages.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "database/catalogue/session.h"
#include "keyleaf/batch.h"

namespace keyleaf::testing {

class BareIndex {
 public:
  // With the keys 0 to count - 1, as integers or as decimal text. Every seventh value is large.
  BareIndex(const IndexOptions& options, std::int64_t count);

  void with_context(const std::function<void(index::Context&)>& work);
  void run(const std::function<void(Batch&)>& fill);
  std::vector<std::string> problems();
  PageId end_of_pages();

 private:
  storage::BufferPool pool_;
  database::IndexPointer index_;
};

}  // namespace keyleaf::testing
