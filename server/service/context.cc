#include "server/service/context.h"

#include <algorithm>
#include <chrono>

namespace keyleaf::server {

Terms Context::terms(const v1::RequestId& id) const {
  if (!backend.replica) return {};
  constexpr Deadline::duration kTimeToAnswer = std::chrono::milliseconds(200);
  Deadline deadline = call.deadline();
  if (deadline != Deadline::max())
    deadline -= std::min(kTimeToAnswer, (deadline - call.arrival()) / 3);
  return {{id.client(), id.number(), id.answered_below()}, deadline};
}

Task<> Context::advance_clock(bool stale_will_do) const {
  if (backend.replica && stale_will_do) {
    backend.replica->presume_time();
    co_return {};
  }
  co_return co_await until_told(
      call, [this](auto tell) { backend.database.advance_clock(tell, terms()); });
}

Task<> Context::synchronise(Deadline at_the_latest) const {
  return until_told(call, [*this, at_the_latest](auto tell) {
    backend.node->synchronise(tell, std::min(at_the_latest, terms().deadline));
  });
}

}  // namespace keyleaf::server
