// The bytes of what a node stores. docs/replication.md has the formats.
//
// Here as in the engine, an error is a Fault, and bytes that make no sense are kDataLoss.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <variant>

#include "server/cluster/wal/entry.h"

namespace keyleaf {
class Encoder;
}

namespace keyleaf::server::cluster {

using EntryPointer = std::shared_ptr<const Entry>;

// All entries before this record are void.
struct LogReset {
  HardState state;
};

// The log on disk only grows. An entry voids those before it that have its index or a higher one,
// and a HardState replaces the last.
using WalRecord = std::variant<EntryPointer, HardState, LogReset>;

void encode_record(Encoder& out, const WalRecord& record);
WalRecord decode_record(std::string_view bytes);

std::string encode_configuration(const Configuration& configuration);
Configuration decode_configuration(std::string_view bytes);

// Stored in the pages with the last entry applied, which makes them a whole Raft snapshot.
struct PagesLabel {
  SnapshotPoint point;
  // The entry was committed in this term or before. A leader of an earlier one may lack it.
  Term known_in = Term::kNone;
};

std::string encode_label(const SnapshotPoint& point, Term known_in);
PagesLabel decode_label(std::string_view bytes);

}  // namespace keyleaf::server::cluster
