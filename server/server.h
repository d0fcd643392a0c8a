// A database, served over gRPC. Start reading here.
//
//   net/         listens, and hands each connection to gRPC
//   rpc/         turns gRPC's completion queues into coroutines, one for each call
//   service/     the handlers: convert, call the engine, convert back
//   security/    tokens and certificates
//   cluster/     one node of a replicated group
//   monitoring/  what is counted, and the HTTP endpoint that shows it
//   program/     the command line around it all
#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "keyleaf/database.h"
#include "server/net/listener.h"
#include "server/options.h"

namespace keyleaf::server {

class Server {
 public:
  // Serves until destroyed, and HTTP too if given a listener for `metrics`. The database must
  // outlive it.
  Server(Database& database, Listener listener, const ServerOptions& options,
         std::optional<Listener> metrics = std::nullopt);
  // Gives calls in progress a second to end, then cancels them. Leaves the database open.
  ~Server();

  std::size_t calls_in_progress() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace keyleaf::server
