// What every handler is given besides its request.
#pragma once

#include <utility>

#include "keyleaf/v1/types.pb.h"
#include "server/rpc/call.h"
#include "server/service/backend.h"

namespace keyleaf::server {

struct Context {
  Backend& backend;
  Call& call;

  // For a write in a group, which gives up early enough for its client to hear why.
  Terms terms(const v1::RequestId& id = v1::RequestId::default_instance()) const;
  // Whether a read must synchronise() first. A node that has applied nothing has nothing stale.
  bool is_behind(bool stale_will_do) const {
    return backend.node != nullptr && (!stale_will_do || backend.node->distrusts_its_data() ||
                                       backend.replica->applied() == LogPosition::kNone);
  }
  // Waits until this node holds every write that any node has answered.
  Task<> synchronise(Deadline at_the_latest = Deadline::max()) const;
  // For a read that has found Database::is_clock_behind().
  Task<> advance_clock(bool stale_will_do) const;

  template <typename Work>
  auto run(Lane lane, Work work) const {
    return backend.workers.run(lane, call, std::move(work));
  }

  // Streams responses. `stage_next` runs on a worker, stages one and says whether more follow; it
  // is not run again until the client has room. So a stalled client holds one encoded response,
  // and no thread. The last response stays staged, to leave with the status.
  template <typename Producer>
  Task<> stream(Producer stage_next) const {
    for (bool first = true;; first = false) {
      const Result<bool> more = co_await run(Lane::kScan, [&] {
        if (!first) backend.pacer.give_way();
        return stage_next();
      });
      if (!more) co_return failure_of(more);
      if (!*more) co_return {};
      const bool sent = co_await call.send();
      if (!sent) co_return cancelled();
    }
  }
};

}  // namespace keyleaf::server
