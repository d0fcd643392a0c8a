// As readers.h, for what a cluster's node reads from its disk and from its peers.
#pragma once

#include <string_view>

namespace keyleaf::testing {

bool fuzz_wal(std::string_view input);
bool fuzz_wal_head(std::string_view input);
bool fuzz_format_1_log(std::string_view input);
// Accepted means that every frame and every message was well formed.
bool fuzz_peer(std::string_view input);

}  // namespace keyleaf::testing
