// What a data directory remembers of the node that it belongs to, in two entries of its own:
//
//   node    its id, its address and its group, as lines of text
//   raft/   libraft's log. It is there only while the node may count on what it has promised
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "server/cluster/members.h"

namespace keyleaf::server::cluster {

struct Identity {
  NodeId id = NodeId::kNone;
  std::string address;
  std::uint64_t group = 0;  // Until it is known.
};

// Nothing if the directory is in no group.
Result<std::optional<Identity>> load_identity(const std::filesystem::path& directory);
Result<> save_identity(const std::filesystem::path& directory, const Identity& identity);

inline std::filesystem::path raft_directory(const std::filesystem::path& directory) {
  return directory / "raft";
}
bool has_log(const std::filesystem::path& directory);
// Without its pages the directory would pass for a new one, whose log then starts in mid-air.
Result<> check_whole(const std::filesystem::path& directory);

}  // namespace keyleaf::server::cluster
