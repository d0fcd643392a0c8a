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
Request request_for(std::string_view index) {
  Request request;
  request.set_index(std::string(index));
  return request;
}

template <typename Request>
Request request_for(std::string_view index, const Key& key) {
  auto request = request_for<Request>(index);
  *request.mutable_key() = wire::encode(key);
  return request;
}

inline bool only_searches(const wire::Operations& operations) {
  return std::ranges::all_of(operations, &v1::Operation::has_search);
}

template <typename Request>
bool changes_records(const Request& request) {
  if constexpr (std::is_same_v<Request, v1::BatchRequest>) {
    return !only_searches(request.operations());
  } else if constexpr (std::is_same_v<Request, v1::TransactRequest>) {
    return !only_searches(request.operations()) || !only_searches(request.otherwise());
  }
  return true;
}

// Adds to the request what the connection's options call for, and sends it until it is answered.
template <typename Stub, typename Request, typename Response>
Result<> exchange(const Connection& connection, const std::stop_token& stop,
                  UnaryMethod<Stub, Request, Response> method, Request& request, Response& response,
                  const CallPolicy& policy) {
  constexpr bool kCanHaveAnId = requires { request.request_id(); };
  if constexpr (requires { request.stale(); }) {
    if (connection.options().stale_reads && !policy.fresh) request.set_stale(true);
  }
  if constexpr (kCanHaveAnId) {
    if (connection.fails_over() && changes_records(request)) {
      connection.ids().take(*request.mutable_request_id());
    }
  }
  Result<> done = Attempts(connection, stop, policy).run([&](Call& rpc) {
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
          const CallPolicy& policy = {}, Revision* revision = nullptr)
    -> Result<decltype(wire::decode(Response()))> {
  if constexpr (requires { request.index(); }) {
    if (auto named = wire::check_index_name(request.index()); !named) {
      return std::unexpected(named.error());
    }
  }
  Response response;
  const Result<> done = exchange(connection, stop, method, request, response, policy);
  if (!done) return std::unexpected(done.error());
  if constexpr (requires { response.revision(); }) {
    if (revision != nullptr) *revision = Revision{response.revision()};
  }
  if constexpr (std::is_void_v<decltype(wire::decode(response))>) {
    return {};
  } else {
    return wire::decode(response);
  }
}

}  // namespace keyleaf::client
