// The gRPC server: takes connected sockets, and runs a handler for each call that they carry.
#pragma once

#include <chrono>
#include <cstddef>
#include <memory>
#include <vector>

#include "server/monitoring/call_monitor.h"
#include "server/rpc/admission.h"
#include "server/rpc/call.h"

namespace keyleaf::server {

class Transport {
 public:
  // What watches over every call. All must outlive the transport.
  struct Oversight {
    const Keyring& keyring;
    Admission& admission;
    Budget& replies;
    CallMonitor& monitor;
  };

  // Serves the routes, and nothing else, on this many threads.
  Transport(std::vector<Route> routes, Oversight oversight, std::size_t threads);
  // stop() must have returned.
  ~Transport();

  // Takes over a connected, non-blocking socket.
  void adopt(int socket);
  // Takes no more calls, cancels those that outlast `grace`, and waits for every handler.
  void stop(std::chrono::milliseconds grace);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace keyleaf::server
