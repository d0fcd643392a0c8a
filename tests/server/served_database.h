// A server in the test's own process, over a disk that the test controls.
#pragma once

#include <gtest/gtest.h>

#include <memory>
#include <optional>
#include <string>

#include "keyleaf/database.h"
#include "server/faulty_disk.h"
#include "server/server.h"
#include "server/stubs.h"
#include "support/process.h"
#include "support/temp_directory.h"

namespace keyleaf::testing {

class ServedDatabase : public ::testing::Test {
 protected:
  ServedDatabase() { serve({.threads = 2}); }
  void TearDown() override {
    disk->stall_syncs(false);
    disk->stall_reads(false);
  }

  // Replaces the server and the client.
  void serve(const server::ServerOptions& options) {
    client.reset();
    auto listener =
        server::Listener::bind(server::TcpAddress{"127.0.0.1"}, server::Reach::kThisMachine);
    address = to_string(listener.value().address());
    auto http =
        server::Listener::bind(server::TcpAddress{"127.0.0.1"}, server::Reach::kThisMachine);
    http_address = to_string(http.value().address());
    running.emplace(*database, std::move(*listener), options, std::move(*http));
    client.emplace(address);
  }

  bool calls_come_to(std::size_t count) const {
    return eventually([&] { return running->calls_in_progress() == count; });
  }

  TempDirectory directory;
  std::shared_ptr<FaultyDisk> disk = std::make_shared<FaultyDisk>();
  std::unique_ptr<Database> database =
      Database::open(
          {.directory = directory / "data", .cache_bytes = 16 * limits::kMiB, .file_system = disk})
          .value();
  std::string address;
  std::string http_address;
  std::optional<server::Server> running;
  std::optional<Stubs> client;
};

}  // namespace keyleaf::testing
