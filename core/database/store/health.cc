#include "database/store/health.h"

#include "storage/fault.h"

namespace keyleaf::database {

void Health::tell(Severity severity, std::string_view message) const {
  if (listener_) listener_(severity, message);
}

void Health::note_shortage(const Error& cause) {
  const std::scoped_lock lock(mutex_);
  if (shortage_) return;
  shortage_ = Error{ErrorCode::kResourceExhausted,
                    fmt::format("writes are refused until the disk has room: {} (`drop` and "
                                "deletes still work, and make some)",
                                cause.message)};
  tell(Severity::kError, shortage_->message);
}

void Health::suspend(const Error& cause) {
  const std::scoped_lock lock(mutex_);
  if (suspension_ || failure_) return;
  const bool full = cause.code == ErrorCode::kResourceExhausted;
  suspension_ = Error{full ? cause.code : ErrorCode::kUnavailable,
                      fmt::format("writes are refused until the disk {}: {}",
                                  full ? "has room" : "works again", cause.message)};
  tell(Severity::kError, suspension_->message);
}

void Health::end(std::optional<Error>& trouble) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(trouble, std::nullopt) && !shortage_ && !suspension_) {
    tell(Severity::kInfo, "the disk takes writes again");
  }
}

void Health::fail(const Error& cause) {
  give_up(fmt::format("writes are refused until a restart: {}", cause.message));
}

void Health::give_up(std::string message) {
  const std::scoped_lock lock(mutex_);
  if (failure_) return;
  failure_ = Error{ErrorCode::kUnavailable, std::move(message)};
  tell(Severity::kError, failure_->message);
}

void Health::note_damage(const Error& cause) {
  const std::scoped_lock lock(mutex_);
  if (!damage_) damage_ = cause;
  if (cause.code == ErrorCode::kDataLoss && ++damage_reports_ <= limits::kMaxReportedProblems) {
    tell(Severity::kError, cause.message);
  }
}

std::optional<Error> Health::shortage() const {
  const std::scoped_lock lock(mutex_);
  return shortage_;
}

StorageTrouble Health::trouble() const {
  const std::scoped_lock lock(mutex_);
  return {suspension_, failure_, damage_};
}

Result<> Health::status() const {
  const std::scoped_lock lock(mutex_);
  for (const std::optional<Error>* trouble : {&failure_, &suspension_, &shortage_}) {
    if (*trouble) return std::unexpected(**trouble);
  }
  return {};
}

Result<> Health::status_for_removal() const {
  Result<> result = status();
  return result || result.error().code != ErrorCode::kResourceExhausted ? result : Result<>();
}

bool Health::is_suspended() const {
  const std::scoped_lock lock(mutex_);
  return suspension_ && !failure_;
}

void Health::require_not_failed() const {
  const std::scoped_lock lock(mutex_);
  if (failure_) throw Fault(*failure_);
}

}  // namespace keyleaf::database
