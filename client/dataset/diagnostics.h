// How the code that handles files speaks to the user: errors stop it, notices do not.
#pragma once

#include <functional>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "keyleaf/client/error.h"

namespace keyleaf::dataset {

using client::Result;

// A fault on the user's side: in the command, or in a file that it names.
inline std::unexpected<client::Error> bad_input(std::string message) {
  return client::fail(client::ErrorCode::kInvalidArgument, std::move(message));
}

inline std::unexpected<client::Error> interrupted() {
  return client::fail(client::ErrorCode::kCancelled, "interrupted");
}

// Tells what was skipped or guessed. A file is read more than once, so repeats are dropped.
class Notices {
 public:
  using Sink = std::function<void(std::string_view)>;

  explicit Notices(Sink sink) : sink_(std::move(sink)) {}

  void add(const std::string& notice) {
    if (told_.insert(notice).second) sink_(notice);
  }

 private:
  Sink sink_;
  std::set<std::string> told_;
};

}  // namespace keyleaf::dataset
