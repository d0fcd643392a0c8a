// Leases and locks.
#include "server/service/convert.h"
#include "server/service/handlers.h"
#include "server/service/reply_room.h"

namespace keyleaf::server {
namespace {

Task<LeaseAnswer> change_lease(Context context, LeaseRequest request, Terms terms) {
  LeaseAnswer answer;
  const Result<> done = co_await until_told(context.call, [&](auto tell) {
    context.backend.database.submit(
        request,
        [&answer, tell](const Result<LeaseAnswer>& result) {
          if (result) answer = *result;
          tell(result ? Result<>() : failure_of(result));
        },
        terms);
  });
  if (!done) co_return failure_of(done);
  co_return answer;
}

void encode_lease(const LeaseInfo& lease, v1::Lease& out) {
  out.set_id(std::to_underlying(lease.id));
  out.set_ttl_milliseconds(static_cast<std::uint64_t>(lease.ttl.count()));
  out.set_milliseconds_left(static_cast<std::uint64_t>(lease.left.count()));
}

template <typename Response>
Task<Response> respond_to(Context context, LeaseRequest request, const v1::RequestId& id) {
  const Result<LeaseAnswer> answer = co_await change_lease(context, request, context.terms(id));
  if (!answer) co_return failure_of(answer);
  Response response;
  response.set_revision(encode(answer->revision));
  if constexpr (requires { response.lease(); }) {
    encode_lease({answer->lease, answer->ttl, answer->ttl}, *response.mutable_lease());
  }
  co_return std::move(response);
}

// Waits for a lease's turn at a lock, without a thread.
class LockWait {
 public:
  explicit LockWait(Context context) : call_(context.call), backend_(context.backend) {}

  // Gives whether the turn has come.
  Task<bool> run(std::string_view lock, LeaseId lease, std::chrono::milliseconds patience) {
    Database& database = backend_.database;
    const LockWaitId wait = database.await_lock(lock, lease, [this](Result<> result) {
      result_ = std::move(result);
      call_.post(told_);
    });
    const auto cancel = [&database, wait] { database.cancel_lock_wait(wait); };
    const std::stop_callback on_stop(backend_.stopping.get_token(), cancel);
    const std::stop_callback on_cancel(call_.cancellation(), cancel);
    end_sleep_when_told();
    co_await call_.sleep(patience);
    cancel();
    co_await seen_;

    if (result_) co_return true;
    if (result_.error().code != ErrorCode::kCancelled) co_return failure_of(result_);
    if (backend_.stopping.stop_requested()) co_return server_is_stopping();
    co_return false;
  }

 private:
  Detached end_sleep_when_told() {
    co_await told_;
    call_.wake();
    seen_.set();  // Last, because it may end the wait.
  }

  Call& call_;
  Backend& backend_;
  Result<> result_;
  Event told_;
  Event seen_;
};

}  // namespace

Task<v1::GrantLeaseResponse> grant_lease(Context context, const v1::GrantLeaseRequest& request) {
  return respond_to<v1::GrantLeaseResponse>(
      context, {.action = LeaseAction::kGrant, .ttl = decode_ttl(request.ttl_milliseconds())},
      request.request_id());
}

Task<v1::RenewLeaseResponse> renew_lease(Context context, const v1::RenewLeaseRequest& request) {
  return respond_to<v1::RenewLeaseResponse>(context, {LeaseAction::kRenew, LeaseId{request.id()}},
                                            request.request_id());
}

Task<v1::RevokeLeaseResponse> revoke_lease(Context context, const v1::RevokeLeaseRequest& request) {
  return respond_to<v1::RevokeLeaseResponse>(context, {LeaseAction::kRevoke, LeaseId{request.id()}},
                                             request.request_id());
}

Task<v1::UnlockResponse> release_lock(Context context, const v1::UnlockRequest& request) {
  return respond_to<v1::UnlockResponse>(
      context, {LeaseAction::kUnlock, LeaseId{request.lease()}, {}, request.name()},
      request.request_id());
}

Task<> list_leases(Context context, const v1::ListLeasesRequest& /*request*/) {
  return context.run(Lane::kLog, [context] {
    v1::ListLeasesResponse response;
    for (const LeaseInfo& lease : context.backend.database.list_leases())
      encode_lease(lease, *response.add_leases());
    return stage_if_room(context, response);
  });
}

Task<v1::LockResponse> acquire_lock(Context context, const v1::LockRequest& request) {
  const std::chrono::milliseconds patience(request.wait_milliseconds());
  if (patience > std::chrono::seconds(limits::kMaxLockWaitSeconds)) {
    co_return invalid(
        "wait_milliseconds is {}, over the limit of {} seconds; call again to wait on",
        patience.count(), limits::kMaxLockWaitSeconds);
  }
  const LeaseRequest claim{LeaseAction::kLock, LeaseId{request.lease()}, {}, request.name()};
  const Result<LeaseAnswer> place = co_await change_lease(context, claim, context.terms());
  if (!place) co_return failure_of(place);
  v1::LockResponse response;
  response.set_token(std::to_underlying(place->token));
  response.set_held(place->holds_lock);
  if (response.held() || patience.count() == 0) co_return std::move(response);

  LockWait wait(context);
  const Result<bool> held = co_await wait.run(claim.lock, claim.lease, patience);
  if (!held) co_return failure_of(held);
  response.set_held(*held);
  co_return std::move(response);
}

}  // namespace keyleaf::server
