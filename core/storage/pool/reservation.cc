#include "storage/pool/reservation.h"

#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <cstdint>

#include "keyleaf/limits.h"
#include "storage/fault.h"

namespace keyleaf::storage {
namespace {

constexpr std::size_t kHugePageBytes = 2 * limits::kMiB;

constexpr std::size_t round_up(std::size_t bytes) {
  return (bytes + kHugePageBytes - 1) / kHugePageBytes * kHugePageBytes;
}

rlim_t address_space_limit() {
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  ::getrlimit(RLIMIT_AS, &limit);
  return limit.rlim_cur;
}

[[noreturn]] void out_of_memory(std::size_t bytes) {
  if (const rlim_t limit = address_space_limit(); limit != RLIM_INFINITY) {
    fail(ErrorCode::kResourceExhausted,
         "the system refuses {} MiB of address space, of which this process may have {} MiB (raise "
         "`ulimit -v`, or lower the cache size)",
         bytes / limits::kMiB, limit / limits::kMiB);
  }
  fail(ErrorCode::kResourceExhausted, "the system refuses {} MiB of memory (lower the cache size)",
       bytes / limits::kMiB);
}

}  // namespace

std::size_t share_of_address_space(std::size_t wanted) {
  constexpr std::size_t kShares = 16;
  return std::min<std::size_t>(wanted, address_space_limit() / kShares);
}

Reservation::Reservation(std::size_t bytes) : mapping_bytes_(round_up(bytes) + kHugePageBytes) {
  mapping_ = ::mmap(nullptr, mapping_bytes_, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE,
                    -1, 0);
  if (mapping_ == MAP_FAILED) out_of_memory(bytes);
  const auto address = reinterpret_cast<std::uintptr_t>(mapping_);
  data_ = static_cast<char*>(mapping_) + (round_up(address) - address);
}

Reservation::~Reservation() { ::munmap(mapping_, mapping_bytes_); }

void Reservation::commit(std::size_t bytes) {
  if (bytes <= committed_) return;
  const std::size_t end = round_up(bytes);
  if (::mprotect(data_ + committed_, end - committed_, PROT_READ | PROT_WRITE) != 0) {
    out_of_memory(end);
  }
  committed_ = end;
}

// Both pieces of advice may be declined, which costs speed or memory but not correctness.

void Reservation::prefer_huge_pages(std::size_t bytes) {
  ::madvise(data_, bytes / kHugePageBytes * kHugePageBytes, MADV_HUGEPAGE);
}

void Reservation::discard_from(std::size_t offset) {
  const std::size_t begin = round_up(offset);
  if (begin < committed_) ::madvise(data_ + begin, committed_ - begin, MADV_DONTNEED);
}

}  // namespace keyleaf::storage
