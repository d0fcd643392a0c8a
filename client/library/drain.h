// Calls with one request and a stream of responses that show one moment.
#pragma once

#include <memory>
#include <type_traits>

#include "attempts.h"

namespace keyleaf::client {

// Hands each response of a stream to `handle`, until either of them ends it. Another node would
// show another moment, so it is tried only if nothing has been handed over.
template <typename Stub, typename Request, typename Response, typename Handler>
Result<> drain(const Connection& connection, const std::stop_token& stop,
               std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(grpc::ClientContext*,
                                                                             const Request&),
               std::type_identity_t<Request> request, const Handler& handle,
               const CallPolicy& policy = Work::kGrowsWithData) {
  request.set_stale(connection.options().stale_reads && !policy.fresh);
  for (Attempts attempts(connection, stop, policy);;) {
    Call& rpc = attempts.begin();
    const auto reader = (rpc.endpoint().template stub<Stub>().*method)(rpc.context(), request);
    bool has_begun = false;
    for (Response response; reader->Read(&response); has_begun = true) {
      if (Result<> handled = handle(response); !handled) {
        rpc.context()->TryCancel();
        reader->Finish();
        return handled;
      }
    }
    if (has_begun) return rpc.result_of(reader->Finish());
    if (!attempts.should_retry(reader->Finish())) return attempts.result();
  }
}

}  // namespace keyleaf::client
