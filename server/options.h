// How a Server behaves.
#pragma once

#include <chrono>
#include <cstddef>
#include <memory>

#include "keyleaf/limits.h"
#include "server/security/keyring.h"

namespace keyleaf::server {

namespace cluster {
class Node;
}

struct ServerOptions {
  // For calls. Each brings worker threads.
  std::size_t threads = 1;
  // By default an empty one, with which anyone may do anything, in plain text.
  std::shared_ptr<const Keyring> keyring = std::make_shared<Keyring>(KeyringFiles{});
  // Single calls that take this long are logged; none if zero.
  std::chrono::milliseconds slow_request{1000};
  // For all replies that are unfinished or unread.
  std::size_t reply_bytes = limits::kMaxReplyBytes;
  // For the requests of all calls in progress.
  std::size_t request_bytes = limits::kMaxCallBytes;
  // How long a bulk load may send nothing before it is ended.
  std::chrono::milliseconds load_patience = std::chrono::seconds(limits::kMaxLoadIdleSeconds);
  // If the database is a replica, its node, which must outlive the server.
  cluster::Node* node = nullptr;
};

}  // namespace keyleaf::server
