// Rebuilds the indexes of this database alone, whether or not it is a replica.
#pragma once

#include <optional>
#include <stop_token>
#include <string_view>

#include "database/apply/applier.h"
#include "database/journal/journal.h"
#include "database/store/store.h"
#include "keyleaf/database.h"

namespace keyleaf::database {

class Compactor {
 public:
  Compactor(Store& store, Applier& applier, Journal& journal)
      : store_(store), applier_(applier), journal_(journal) {}

  // One index, or all.
  CompactReport compact(std::optional<std::string_view> name, const std::stop_token& stop);

 private:
  std::uint64_t disk_bytes() const;

  Store& store_;
  Applier& applier_;
  Journal& journal_;
};

}  // namespace keyleaf::database
