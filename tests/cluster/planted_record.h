// Makes one replica's records differ from the others', as a fault in the engine or in memory would.
#pragma once

#include <string>

#include "keyleaf/database.h"
#include "server/cluster/wal/records.h"

namespace keyleaf::testing {

// Such entries leave no trace in the digest of entries, and take no revision.
inline std::string in_format_1(std::string entry) {
  const auto past_varint = [&](std::size_t at) {
    while ((static_cast<unsigned char>(entry.at(at)) & 0x80U) != 0) ++at;
    return at + 1;
  };
  entry[0] = 1;
  const std::size_t kind = past_varint(1);
  if (entry.at(kind) == 0) return entry;
  const std::size_t time = past_varint(past_varint(kind + 1));  // Of a parcel.
  return entry.erase(time, past_varint(time) - time);
}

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
    const std::string entry = in_format_1(replica.take_proposals().at(0));
    const LogPosition position{++label.point.index};
    replica.apply(position, entry, {}, encode_label(label.point, label.known_in)).value();
  }
}

}  // namespace keyleaf::testing
