// The one gate that every call passes on the way to its handler.
#pragma once

#include <atomic>
#include <cstddef>

#include "server/rpc/call.h"

namespace keyleaf::server {

class Admission {
 public:
  // Runs the route's handler, unless that would take the server past one of its limits. The call
  // counts until its last response has left.
  Task<> serve(const Route& route, Call& call, std::size_t request_bytes);

  std::size_t calls_in_progress() const { return calls_; }

 private:
  std::atomic<std::size_t> calls_ = 0;
  std::atomic<std::size_t> streams_ = 0;
  std::atomic<std::size_t> bytes_ = 0;
};

}  // namespace keyleaf::server
