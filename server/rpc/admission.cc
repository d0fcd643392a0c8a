#include "server/rpc/admission.h"

#include <absl/strings/match.h>

#include <chrono>
#include <string_view>

namespace keyleaf::server {
namespace {

Failure busy(const Budget& budget, std::string_view what) {
  return fail(ErrorCode::kResourceExhausted,
              "the server is at its limit of {} {} in progress; try again when some have ended",
              budget.limit(), what);
}

std::optional<TokenDigest> bearer_token(std::string_view authorization) {
  constexpr std::string_view kScheme = "Bearer ";
  if (!absl::StartsWithIgnoreCase({authorization.data(), authorization.size()},
                                  {kScheme.data(), kScheme.size()})) {
    return std::nullopt;
  }
  return TokenDigest(authorization.substr(kScheme.size()));
}

}  // namespace

Task<> Admission::serve(const Route& route, Call& call) {
  if (auto allowed = authorize(route, call); !allowed) co_return allowed;
  const auto place = calls_.try_take(1);
  if (!place) co_return busy(calls_, "calls");
  const auto stream = streams_.try_take(route.weight == Weight::kStream ? 1 : 0);
  if (!stream) co_return busy(streams_, "streams");
  const auto bytes = request_bytes_.try_take(call.request_bytes());
  if (!bytes) co_return busy(request_bytes_, "request bytes");

  const Result<> status = co_await route.handler(call);
  co_await call.finish(status);
  co_return status;
}

// A client's certificate, if one is required, was verified before its connection carried a call.
Result<> Admission::authorize(const Route& route, Call& call) const {
  if (keyring_.files().tokens.empty()) return {};
  const std::optional<TokenDigest> token = bearer_token(call.authorization());
  if (!token) {
    return call.deny(Denial::kUnauthenticated,
                     "this server needs a token, sent as \"authorization: Bearer TOKEN\"");
  }
  // Only a request shows whether it writes, and a stream may outlive its token.
  call.screen_requests([this, &route, &call, token = *token](const Call::Message& request) {
    const bool writes = route.writes != nullptr && route.writes(request);
    return require(writes ? Role::kWrite : route.role, token, call);
  });
  return require(route.role, *token, call);
}

Result<> Admission::require(Role role, const TokenDigest& token, Call& call) const {
  const std::optional<Grant> grant = keyring_.tokens()->find(token);
  if (!grant) return call.deny(Denial::kUnauthenticated, "the server does not know this token");
  if (std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now()) >= grant->expiry) {
    return call.deny(Denial::kUnauthenticated, "the token has expired; ask for a new one");
  }
  if (grant->role >= role) return {};
  return call.deny(Denial::kPermissionDenied,
                   fmt::format("this request needs the role {}, and the token has the role {}",
                               to_string(role), to_string(grant->role)));
}

}  // namespace keyleaf::server
