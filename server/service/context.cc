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

Task<> Context::synchronise() const {
  return until_told(call,
                    [*this](auto tell) { backend.node->synchronise(tell, terms().deadline); });
}

}  // namespace keyleaf::server
