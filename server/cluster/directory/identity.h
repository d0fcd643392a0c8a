// What a data directory remembers of the node that it belongs to: lines of text, in the file `node`
// and again in `node.copy`. These functions throw Faults.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "keyleaf/options.h"
#include "server/cluster/members.h"

namespace keyleaf::server::cluster {

struct Identity {
  NodeId id = NodeId::kNone;
  std::string address;
  std::uint64_t cluster = 0;  // Until it is known.
  std::size_t page_bytes = 0;
  // The pages are not to be trusted, or are blank in place of some that were damaged.
  bool needs_copy = false;
};

struct StoredIdentity : Identity {
  bool is_format_1 = false;  // Then its log is libraft's.
  bool is_intact = true;     // Both files are there and agree.
};

// Nothing if the directory is in no cluster.
std::optional<StoredIdentity> load_identity(const Options& options);
void save_identity(const Options& options, const Identity& identity);

// Fails if the directory belongs to a node, and so must not be served alone.
Result<> check_not_in_a_cluster(const Options& options);

}  // namespace keyleaf::server::cluster
