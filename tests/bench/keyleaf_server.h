// The real daemon on loopback, as shipped but for a cache that holds everything.
#pragma once

#include <filesystem>

#include "bench/workload.h"
#include "keyleaf/client/client.h"
#include "support/process.h"

namespace keyleaf::bench {

// In one pipeline, in batches of 1,000, on the default index. Returns how many answers were right.
std::size_t pipe(const client::Client& client, client::Action action, Keys keys);

class KeyleafServer : public testing::Daemon {
 public:
  explicit KeyleafServer(const std::filesystem::path& directory, testing::Arguments flags = {},
                         const std::string& program = KEYLEAFD_PROGRAM);

  client::Client connect() const { return client::Client({.address = address()}); }
  // The real client, with these words.
  testing::Arguments command(const testing::Arguments& words) const;
};

}  // namespace keyleaf::bench
