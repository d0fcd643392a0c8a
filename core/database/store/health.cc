#include "database/store/health.h"

#include "storage/fault.h"

namespace keyleaf::database {

void Health::tell(Severity severity, std::string_view message) const {
  if (listener_) listener_(severity, message);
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

void Health::recover() {
  const std::scoped_lock lock(mutex_);
  suspension_.reset();
  tell(Severity::kInfo, "the disk takes writes again");
}

void Health::fail(const Error& cause) {
  const std::scoped_lock lock(mutex_);
  if (failure_) return;
  failure_ = Error{ErrorCode::kUnavailable,
                   fmt::format("writes are refused until a restart: {}", cause.message)};
  tell(Severity::kError, failure_->message);
}

void Health::note_damage(const Error& cause) {
  const std::scoped_lock lock(mutex_);
  if (!damage_) damage_ = cause;
}

StorageTrouble Health::trouble() const {
  const std::scoped_lock lock(mutex_);
  return {suspension_, failure_, damage_};
}

Result<> Health::status() const {
  const std::scoped_lock lock(mutex_);
  if (failure_ || suspension_) return std::unexpected(failure_ ? *failure_ : *suspension_);
  return {};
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
