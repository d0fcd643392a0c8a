// Clients that read and write a few keys at once, and record all that they see.
#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

#include "cluster/group.h"
#include "cluster/history.h"

namespace keyleaf::testing {

// Makes the call that the event describes, and fills in the rest. Returns false if it failed.
bool record(const client::Client& client, std::int64_t key, Event& event);

class Traffic {
 public:
  // For each node, one client that knows only it, and one that starts there and fails over.
  Traffic(Group& group, NodeNumber nodes);

  // Waits until each client that fails over has been answered a good many more times.
  bool await_progress();
  // Stops the clients, and gives each key's history.
  std::map<std::int64_t, History> finish();

 private:
  void run(const client::Client& client, std::size_t number, const std::stop_token& stop);

  std::mutex mutex_;
  std::map<std::int64_t, History> histories_;
  std::vector<std::atomic<std::size_t>> answers_;
  std::vector<std::jthread> threads_;
};

}  // namespace keyleaf::testing
