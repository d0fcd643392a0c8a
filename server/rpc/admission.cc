#include "server/rpc/admission.h"

#include <string_view>

#include "keyleaf/limits.h"

namespace keyleaf::server {
namespace {

// A call's part of a total, given back when the call ends.
class Share {
 public:
  Share(std::atomic<std::size_t>& total, std::size_t amount)
      : total_(total), amount_(amount), reached_(total += amount) {}
  Share(const Share&) = delete;
  Share& operator=(const Share&) = delete;
  ~Share() { total_ -= amount_; }

  bool exceeds(std::size_t limit) const { return amount_ > 0 && reached_ > limit; }

 private:
  std::atomic<std::size_t>& total_;
  std::size_t amount_;
  std::size_t reached_;
};

Failure busy(std::size_t limit, std::string_view what) {
  return fail(ErrorCode::kResourceExhausted,
              "the server is at its limit of {} {} in progress; try again when some have ended",
              limit, what);
}

}  // namespace

Task<> Admission::serve(const Route& route, Call& call, std::size_t request_bytes) {
  const Share calls(calls_, 1);
  const Share streams(streams_, route.weight == Weight::kStream ? 1 : 0);
  const Share bytes(bytes_, request_bytes);
  if (calls.exceeds(limits::kMaxCalls)) co_return busy(limits::kMaxCalls, "calls");
  if (streams.exceeds(limits::kMaxStreams)) co_return busy(limits::kMaxStreams, "streams");
  if (bytes.exceeds(limits::kMaxCallBytes)) co_return busy(limits::kMaxCallBytes, "request bytes");
  const Result<> status = co_await route.handler(call);
  co_await call.finish(status);
  co_return status;
}

}  // namespace keyleaf::server
