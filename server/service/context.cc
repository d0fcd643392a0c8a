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
  Result<> result;
  Event done;
  const auto tell = [&](Result<> outcome) {
    result = std::move(outcome);
    call.post(done);
  };
  backend.replica->synchronise(tell, terms().deadline);
  co_await done;
  co_return result;
}

}  // namespace keyleaf::server
