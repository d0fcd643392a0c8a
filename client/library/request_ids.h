// The names that a client gives its writes, so that a group can tell a retry from a new one.
#pragma once

#include <cstdint>
#include <mutex>
#include <random>
#include <set>

#include "keyleaf/v1/types.pb.h"

namespace keyleaf::client {

// Thread-safe.
class RequestIds {
 public:
  void take(v1::RequestId& id) {
    const std::scoped_lock lock(mutex_);
    open_.insert(open_.end(), next_);
    id.set_client(client_);
    id.set_number(next_++);
    id.set_answered_below(*open_.begin());
  }

  // It will not be sent again.
  void retire(const v1::RequestId& id) {
    const std::scoped_lock lock(mutex_);
    open_.erase(id.number());
  }

 private:
  static std::uint64_t random_client() {
    std::random_device random;
    return std::uniform_int_distribution<std::uint64_t>(1)(random);
  }

  const std::uint64_t client_ = random_client();
  std::mutex mutex_;
  std::uint64_t next_ = 1;
  std::set<std::uint64_t> open_;
};

}  // namespace keyleaf::client
