// New contents for an index, built where no reader can see them. So building holds no lock, and a
// failure changes nothing: unless they are taken, their pages are freed.
#pragma once

#include <functional>
#include <utility>

#include "database/catalogue/catalogue.h"
#include "index/structure.h"

namespace keyleaf::database {

class Shadow {
 public:
  // Starts with the empty structure, and lets `fill` add to it.
  Shadow(Catalogue& catalogue, storage::BufferPool& pool, OpenIndex& index,
         const std::function<void(index::Context&)>& fill = {})
      : Shadow(pool, catalogue.new_owner()) {
    Visit visit(pool, index, contents_, nullptr, storage::Fetch::kNormal);
    visit.leave_uncounted();
    index::with_structure(visit.context(), [](index::Structure& empty) { empty.create(); });
    if (fill) fill(visit.context());
  }

  Shadow(const Shadow&) = delete;
  Shadow& operator=(const Shadow&) = delete;

  ~Shadow() {
    if (contents_.owner != OwnerId::kNone) pool_.free_all(contents_.owner, pool_.epoch());
  }

  Contents take() { return std::exchange(contents_, {}); }

 private:
  // Delegating to this makes the destructor run if the rest of the construction fails.
  Shadow(storage::BufferPool& pool, OwnerId owner) : pool_(pool), contents_{owner} {}

  storage::BufferPool& pool_;
  Contents contents_;
};

}  // namespace keyleaf::database
