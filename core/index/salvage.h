// Reads what is left of a damaged index.
//
// It follows no link between nodes, but looks at every page that the index owns. So a damaged page
// costs the records in it, and none that merely lie below or beyond it. A tree's records still come
// in order: a first pass notes each page's lowest key, and the second merges the pages.
#pragma once

#include <functional>
#include <optional>
#include <queue>
#include <set>
#include <string>
#include <vector>

#include "index/structure.h"
#include "keyleaf/losses.h"

namespace keyleaf::index {

// Notes a problem, unless it is there already or there are enough.
void add_problem(std::vector<std::string>& problems, std::string problem);

class Salvage {
 public:
  // Takes a stored key and its value, and says whether it wants another now.
  using Visitor = std::function<bool(Key, std::string_view)>;

  // Of an index that is not a secondary one, and must not change meanwhile.
  explicit Salvage(std::vector<PageId> pages) : unread_(std::move(pages)) {}

  // Does a bounded amount of work, and returns whether there is more.
  bool next(Context& context, const Visitor& visit);
  // The records are counted at the end. It leaves out what the index had lost before.
  const Losses& losses() const { return losses_; }

 private:
  // The rest of a page's records.
  struct Source {
    OwnedKey key;  // The first of them.
    PageId page;
    Slot slot;

    friend bool operator>(const Source& a, const Source& b) { return a.key.view() > b.key.view(); }
  };

  void survey(Context& context, PageId id);
  // Returns whether the visitor wants more.
  bool drain(Context& context, const Source& source, const Visitor& visit);
  void note_gaps(const Context& context, const SlottedHeader& page, std::span<const Row> rows);
  // Returns false if the step met damage.
  bool attempt(const std::function<void()>& step);

  std::vector<PageId> unread_;
  std::set<PageId> damaged_;
  std::priority_queue<Source, std::vector<Source>, std::greater<>> sources_;
  std::uint64_t saved_ = 0;
  Losses losses_;
};

}  // namespace keyleaf::index
