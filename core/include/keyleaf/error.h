// The engine's one error type. Every public call returns its failure as a value.
#pragma once

#include <cstdint>
#include <expected>
#include <string>

namespace keyleaf {

enum class ErrorCode : std::uint8_t {
  kInvalidArgument,     // Malformed or oversized input.
  kNotFound,            // No such index, lease or file.
  kAlreadyExists,       // The name is taken.
  kFailedPrecondition,  // Not possible on this index or directory.
  kResourceExhausted,   // The disk or the memory is full, or a limit is reached.
  kAborted,             // The snapshot has expired, or an earlier batch of the sequence failed.
  kCancelled,           // The caller asked to stop.
  kDataLoss,            // Stored bytes are damaged.
  kUnavailable,         // The disk has failed, or the database is closed.
  kOutOfRange,          // A watch's revision is not in the history.
};

struct Error {
  ErrorCode code;
  // Names the cause and, if there is one, the way out. Users' keys appear escaped and shortened.
  std::string message;
};

template <typename T = void>
using Result = std::expected<T, Error>;

}  // namespace keyleaf
