// Makes one replica's records differ from the others', as a fault in the engine or in memory would.
#pragma once

#include <string>

#include "keyleaf/database.h"
#include "server/cluster/wal/records.h"

namespace keyleaf::testing {

// The database's entries must be going nowhere else, and its log must hold two more than it has
// applied, in the same term. Those are never applied here: two of its own take their places.
inline void plant_record(Database& database, std::int64_t key) {
  const Replica replica = *database.replica();
  server::cluster::PagesLabel label = server::cluster::decode_label(replica.progress().label);
  Batch batch;
  batch.add({Action::kInsert, Key(key), Value{"planted"}});
  Answers answers;
  database.submit(batch, answers, [](const Result<>& /*done*/) {});
  for (int entries = 0; entries < 2; ++entries) {
    std::string entry = replica.take_proposals().at(0);
    entry[0] = 1;  // Entries of format 1 leave no trace in the history.
    const LogPosition position{++label.point.index};
    replica.apply(position, entry, {}, encode_label(label.point, label.known_in)).value();
  }
}

}  // namespace keyleaf::testing
