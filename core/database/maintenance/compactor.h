// Rebuilds the indexes of this database alone, whether or not it is a replica.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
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
  // Those that are known to be damaged, around the damage. Their losses are accepted at the very
  // end, so that a repair which is cut short leaves them quarantined, to be reported by the next.
  RepairReport repair(std::optional<std::string_view> name, const std::stop_token& stop);

 private:
  using Rebuild = std::function<void(const Safeguards&, const std::function<void()>& go_on)>;

  // Does nothing if the index has been dropped.
  void rebuild(const IndexPointer& index, const std::stop_token& stop, const Rebuild& work);
  void accept_losses(const IndexPointer& only, const std::map<IndexPointer, Losses>& found,
                     RepairReport& report);
  // Null if there is none left.
  IndexPointer next_damaged(const IndexPointer& only, const std::map<IndexPointer, Losses>& done);
  std::uint64_t disk_bytes() const;

  Store& store_;
  Applier& applier_;
  Journal& journal_;
};

}  // namespace keyleaf::database
