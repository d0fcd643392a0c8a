// Calls with one request and one response.
#pragma once

#include <algorithm>
#include <type_traits>

#include "attempts.h"
#include "wire.h"

namespace keyleaf::client {

template <typename Stub, typename Request, typename Response>
using UnaryMethod = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

template <typename Request>
bool changes_records(const Request& request) {
  if constexpr (std::is_same_v<Request, v1::BatchRequest>) {
    return !std::ranges::all_of(request.operations(), &v1::Operation::has_search);
  }
  return true;
}

// Adds to the request what the connection's options call for, and sends it until it is answered.
template <typename Stub, typename Request, typename Response>
Result<> exchange(const Connection& connection, const std::stop_token& stop,
                  UnaryMethod<Stub, Request, Response> method, Request& request, Response& response,
                  Work work) {
  constexpr bool kCanHaveAnId = requires { request.request_id(); };
  if constexpr (requires { request.stale(); }) request.set_stale(connection.options().stale_reads);
  if constexpr (kCanHaveAnId) {
    if (connection.fails_over() && changes_records(request)) {
      connection.ids().take(*request.mutable_request_id());
    }
  }
  Result<> done = Attempts(connection, stop, work).run([&](Call& rpc) {
    return (rpc.endpoint().template stub<Stub>().*method)(rpc.context(), request, &response);
  });
  if constexpr (kCanHaveAnId) {
    if (request.has_request_id()) connection.ids().retire(request.request_id());
  }
  return done;
}

// The same, and decodes the response.
template <typename Stub, typename Request, typename Response>
auto call(const Connection& connection, const std::stop_token& stop,
          UnaryMethod<Stub, Request, Response> method, std::type_identity_t<Request> request,
          Work work = Work::kBounded) -> Result<decltype(wire::decode(Response()))> {
  if constexpr (requires { request.index(); }) {
    if (auto named = wire::check_index_name(request.index()); !named) {
      return std::unexpected(named.error());
    }
  }
  Response response;
  const Result<> done = exchange(connection, stop, method, request, response, work);
  if (!done) return std::unexpected(done.error());
  if constexpr (std::is_void_v<decltype(wire::decode(response))>) {
    return {};
  } else {
    return wire::decode(response);
  }
}

}  // namespace keyleaf::client
