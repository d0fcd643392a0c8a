// The engine's numbers, each a type of its own.
#pragma once

#include <cstdint>
#include <utility>

namespace keyleaf {

// A page's name, which it keeps wherever it is stored.
enum class PageId : std::uint32_t { kNone = 0 };

// A page-sized place in the page file.
enum class Block : std::uint32_t { kNone = 0 };

// The index that a page belongs to.
enum class OwnerId : std::uint32_t { kNone = 0 };

// The pool's clock. It ticks when a snapshot is taken.
enum class Epoch : std::uint64_t {};

// A log record's number, counted from 1.
enum class Lsn : std::uint64_t {};

template <typename Id>
constexpr auto number(Id id) {
  return std::to_underlying(id);
}

template <typename Id>
constexpr Id successor(Id id) {
  return Id{number(id) + 1};
}

// The version of every file that this build writes, and the newest that it reads.
inline constexpr std::uint32_t kFormatVersion = 2;

}  // namespace keyleaf
