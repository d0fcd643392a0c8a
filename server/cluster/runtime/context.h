// What all parts of a node share.
#pragma once

#include <fmt/core.h>

#include <functional>
#include <utility>

#include "keyleaf/options.h"
#include "server/cluster/options.h"
#include "server/cluster/runtime/executor.h"

namespace keyleaf::server::cluster {

struct NodeContext {
  NodeId self() const { return options.id; }
  Time now() const { return storage.environment->now(); }
  // Never 0.
  std::uint64_t fresh_id() const { return storage.environment->random() | 1U; }
  // Patience is counted in election timeouts, so that one setting fits a node to a slow network.
  bool has_waited(Time since, int election_timeouts) const {
    return now() >= since + election_timeouts * options.election_timeout;
  }

  template <typename... Arguments>
  void tell(Severity severity, fmt::format_string<Arguments...> format,
            Arguments&&... arguments) const {
    if (!storage.on_event) return;
    storage.on_event(severity, fmt::format(format, std::forward<Arguments>(arguments)...));
  }

  // Runs `work` on a lane, and gives its result to `then` on the loop.
  template <typename Work, typename Then>
  void offload(Lane lane, Work work, Then then) const {
    executor.post(lane, [this, work = std::move(work), then = std::move(then)]() mutable {
      executor.post(Lane::kLoop, [this, result = work(), then = std::move(then)]() mutable {
        then(std::move(result));
        wake();
      });
    });
  }

  NodeOptions options;
  // The database's. The node shares its directory, file system, clock and log of events.
  Options storage;
  NodeEvents events;
  Executor& executor;
  // From any thread: has the loop see what can be done next.
  std::function<void()> wake;
};

}  // namespace keyleaf::server::cluster
