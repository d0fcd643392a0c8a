// Pins are hazard pointers. A thread announces the frame that it is about to use in a cell of its
// own, and whoever would evict a frame looks through everyone's cells. A count in the frame would
// instead have every reader write to the root's cache line.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cassert>
#include <cstdint>

namespace keyleaf::storage {

using Pin = std::atomic<const char*>;

class alignas(64) Pins {
 public:
  static Pins& of_this_thread() {
    if (own == nullptr) [[unlikely]]
      enrol();
    return *own;
  }
  static bool anyone_holds(const char* frame);

  Pins(const Pins&) = delete;
  Pins& operator=(const Pins&) = delete;

  Pin& take() {
    const auto index = static_cast<unsigned>(std::countr_one(taken_));
    assert(index < cells_.size());
    taken_ |= 1U << index;
    return cells_[index];
  }

  void give_back(Pin& pin) {
    pin.store(nullptr, std::memory_order_release);
    taken_ &= ~(1U << static_cast<unsigned>(&pin - cells_.data()));
  }

 private:
  Pins();
  ~Pins();
  static void enrol();

  static constinit inline thread_local Pins* own = nullptr;

  // No algorithm holds a whole path, so this does not grow with a tree's height.
  std::array<Pin, 16> cells_{};
  std::uint32_t taken_ = 0;
};

}  // namespace keyleaf::storage
