#include "storage/pool/frames.h"

#include "keyleaf/limits.h"
#include "storage/fault.h"
#include "storage/prefetch.h"

namespace keyleaf::storage {
namespace {

constexpr std::size_t kFramesLeftToScans = 16;

Frame pop(std::vector<Frame>& frames) {
  const Frame frame = frames.back();
  frames.pop_back();
  return frame;
}

}  // namespace

Frames::Frames(std::size_t cache_bytes, std::size_t page_bytes)
    : stride_(page_bytes + kCacheLineBytes),
      capacity_(cache_bytes / stride_),
      limit_(capacity_ + share_of_address_space(limits::kMaxOverdraftPages * stride_) / stride_),
      memory_(limit_ * stride_) {
  memory_.prefer_huge_pages(capacity_ * stride_);
}

std::optional<Frame> Frames::take() {
  if (free_.empty() && high_water() >= capacity_) return std::nullopt;
  const Frame frame = free_.empty() ? extend() : pop(free_);
  ++in_use_;
  return frame;
}

Frame Frames::overdraw() {
  if (in_use_ >= limit_) {
    fail(ErrorCode::kResourceExhausted, "the cache is full of pages that cannot be written out");
  }
  const Frame frame = free_overdraft_.empty() ? extend() : pop(free_overdraft_);
  ++in_use_;
  return frame;
}

Frame Frames::extend() {
  memory_.commit(tenants_.size() * stride_);
  tenants_.emplace_back();
  return static_cast<Frame>(high_water());
}

void Frames::release(Frame frame) {
  tenants_[number(frame)].page = PageId::kNone;
  tenants_[number(frame)].scanned = false;
  --in_use_;
  if (number(frame) <= capacity_) {
    free_.push_back(frame);
    return;
  }
  free_overdraft_.push_back(frame);
  const bool repaid = capacity_ + free_overdraft_.size() == high_water();
  if (repaid) memory_.discard_from(capacity_ * stride_);
}

void Frames::mark_scanned(Frame frame) {
  Tenant& tenant = tenants_[number(frame)];
  tenant.scanned = true;
  if (!std::exchange(tenant.queued, true)) scanned_.push_back(frame);
}

Frame Frames::next_candidate() {
  while (scanned_.size() > kFramesLeftToScans) {
    const Frame frame = scanned_.front();
    scanned_.pop_front();
    Tenant& tenant = tenants_[number(frame)];
    tenant.queued = false;
    if (std::exchange(tenant.scanned, false)) return frame;
  }
  hand_ = hand_ % high_water() + 1;
  return static_cast<Frame>(hand_);
}

}  // namespace keyleaf::storage
