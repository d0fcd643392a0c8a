// How the client library reports failure. It throws nothing of its own.
#pragma once

#include <cstdint>
#include <expected>
#include <string>
#include <utility>

namespace keyleaf::client {

// A failed call has changed nothing, except that after kUnavailable, kDeadlineExceeded and
// kCancelled a write may or may not have taken effect.
enum class ErrorCode : std::uint8_t {
  kInvalidArgument,     // Malformed or oversized input.
  kNotFound,            // No such index or lease. A missing key is an answer, not an error.
  kAlreadyExists,       // The index name is taken.
  kFailedPrecondition,  // The index cannot do this, such as a range on a hash.
  kResourceExhausted,   // The disk or the memory is full, or a limit is reached.
  kAborted,             // The snapshot has expired, a lease is lost, or conflicts persist.
  kDataLoss,            // Bytes fail their checksum.
  kUnavailable,         // The server cannot be reached, is stopping, or has a failed disk.
  kDeadlineExceeded,
  kCancelled,
  kUnauthenticated,
  kPermissionDenied,
  kInternal,    // Anything else, such as an answer that breaks the protocol.
  kOutOfRange,  // A watch's revision is not in the server's history. Read the records again.
};

struct Error {
  ErrorCode code;
  std::string message;  // For people: the thing, the cause and the way out.
};

template <typename T = void>
using Result = std::expected<T, Error>;

inline std::unexpected<Error> fail(ErrorCode code, std::string message) {
  return std::unexpected(Error{code, std::move(message)});
}

}  // namespace keyleaf::client
