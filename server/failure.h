// Shorthand for returning an error.
#pragma once

#include <fmt/core.h>

#include <expected>
#include <utility>

#include "keyleaf/error.h"

namespace keyleaf::server {

using Failure = std::unexpected<Error>;

template <typename... Args>
Failure fail(ErrorCode code, fmt::format_string<Args...> format, Args&&... args) {
  return Failure(Error{code, fmt::format(format, std::forward<Args>(args)...)});
}

template <typename... Args>
Failure invalid(fmt::format_string<Args...> format, Args&&... args) {
  return fail(ErrorCode::kInvalidArgument, format, std::forward<Args>(args)...);
}

// Passes on the error of a result that failed.
template <typename T>
Failure failure_of(const Result<T>& result) {
  return Failure(result.error());
}

}  // namespace keyleaf::server
