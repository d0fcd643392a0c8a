// A total, of calls or of bytes, that many calls share.
#pragma once

#include <atomic>
#include <cstddef>
#include <optional>
#include <utility>

namespace keyleaf::server {

// Safe from any thread.
class Budget {
 public:
  // A part of the total, given back on destruction.
  class Share {
   public:
    Share() = default;
    Share(Share&& other) noexcept : used_(other.used_), amount_(std::exchange(other.amount_, 0)) {}
    Share& operator=(Share other) noexcept {
      std::swap(used_, other.used_);
      std::swap(amount_, other.amount_);
      return *this;
    }
    ~Share() {
      if (amount_ > 0) *used_ -= amount_;
    }

    std::size_t amount() const { return amount_; }

   private:
    friend class Budget;
    Share(std::atomic<std::size_t>& used, std::size_t amount) : used_(&used), amount_(amount) {}

    std::atomic<std::size_t>* used_ = nullptr;
    std::size_t amount_ = 0;
  };

  explicit Budget(std::size_t limit) : limit_(limit) {}

  // Gives nothing if that would pass the limit.
  std::optional<Share> try_take(std::size_t amount) {
    if (amount == 0) return Share();
    std::size_t used = used_;
    while (used + amount <= limit_) {
      if (used_.compare_exchange_weak(used, used + amount)) return Share(used_, amount);
    }
    return std::nullopt;
  }

  // For what exists already, and so must be counted whether it fits or not.
  Share take(std::size_t amount) {
    if (amount > 0) used_ += amount;
    return {used_, amount};
  }

  std::size_t limit() const { return limit_; }
  std::size_t used() const { return used_; }

 private:
  std::size_t limit_;
  std::atomic<std::size_t> used_ = 0;
};

}  // namespace keyleaf::server
