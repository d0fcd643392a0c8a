// Memory that grows without moving, so that readers need no lock to index into it.
#pragma once

#include <atomic>
#include <cstddef>

namespace keyleaf::storage {

// As many of the bytes as one reservation should take, which under `ulimit -v` may not be all.
std::size_t share_of_address_space(std::size_t wanted);

// A stretch of address space, aligned for huge pages. It costs nothing until it is committed and
// touched, and then reads as zeros.
class Reservation {
 public:
  explicit Reservation(std::size_t bytes);
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;
  ~Reservation();

  char* data() const { return data_; }
  // Makes at least the first `bytes` usable.
  void commit(std::size_t bytes);
  void prefer_huge_pages(std::size_t bytes);
  // Returns the memory from about `offset` on to the system. It stays usable.
  void discard_from(std::size_t offset);

 private:
  void* mapping_;
  std::size_t mapping_bytes_;
  char* data_;
  std::size_t committed_ = 0;
};

// An array of a type that is valid as zeros. One thread at a time may grow it while others read.
template <typename T>
class FlatArray {
 public:
  explicit FlatArray(std::size_t max_size) : memory_(max_size * sizeof(T)) {}

  std::size_t size() const { return size_.load(std::memory_order_acquire); }
  T& operator[](std::size_t index) const { return reinterpret_cast<T*>(memory_.data())[index]; }

  void prefer_huge_pages(std::size_t size) { memory_.prefer_huge_pages(size * sizeof(T)); }

  void grow_to(std::size_t size) {
    memory_.commit(size * sizeof(T));
    size_.store(size, std::memory_order_release);
  }

 private:
  Reservation memory_;
  std::atomic<std::size_t> size_ = 0;
};

}  // namespace keyleaf::storage
