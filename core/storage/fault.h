// Inside the engine an error travels as an exception, because any page fetch can fail and the
// algorithms would drown in checks. No exception crosses the public headers: each entry point
// turns it back into a value with capture().
#pragma once

#include <fmt/core.h>

#include <exception>
#include <type_traits>
#include <utility>

#include "keyleaf/error.h"

namespace keyleaf {

class Fault : public std::exception {
 public:
  explicit Fault(Error error) : error_(std::move(error)) {}

  const Error& error() const { return error_; }
  const char* what() const noexcept override { return error_.message.c_str(); }

 private:
  Error error_;
};

[[noreturn]] void throw_fault(ErrorCode code, fmt::string_view format, fmt::format_args arguments);

template <typename... Arguments>
[[noreturn]] void fail(ErrorCode code, fmt::format_string<Arguments...> format,
                       Arguments&&... arguments) {
  throw_fault(code, format, fmt::make_format_args(arguments...));
}

template <typename T>
T unwrap(Result<T> result) {
  if (!result) throw Fault(std::move(result.error()));
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

template <typename Work>
Result<std::invoke_result_t<Work>> capture(Work&& work) {
  try {
    if constexpr (std::is_void_v<std::invoke_result_t<Work>>) {
      work();
      return {};
    } else {
      return work();
    }
  } catch (const Fault& fault) {
    return std::unexpected(fault.error());
  }
}

}  // namespace keyleaf
