#include "study/scratch_index.h"

#include <fmt/core.h>

#include <random>
#include <tuple>
#include <utility>

namespace keyleaf::study {
namespace {

using client::ErrorCode;

// After these a call may or may not have taken effect.
bool is_in_doubt(const client::Error& error) {
  return error.code == ErrorCode::kUnavailable || error.code == ErrorCode::kDeadlineExceeded ||
         error.code == ErrorCode::kCancelled;
}

}  // namespace

ScratchIndex::ScratchIndex(const client::Client& client, std::string_view purpose)
    : client_(client) {
  std::random_device random;
  name_ = fmt::format("{}-{:08x}{:08x}", purpose, random(), random());
}

ScratchIndex::~ScratchIndex() {
  if (may_exist_) std::ignore = client_.drop_index(name_);
}

client::Result<> ScratchIndex::create(const client::IndexOptions& options) {
  const auto created = client_.create_index(name_, options);
  may_exist_ = created || is_in_doubt(created.error());
  if (!created) return std::unexpected(created.error());
  return {};
}

client::Result<> ScratchIndex::remove_after(const client::Result<>& outcome) {
  if (!std::exchange(may_exist_, false)) return outcome;
  const client::Result<> dropped = client_.drop_index(name_);
  if (dropped || dropped.error().code == ErrorCode::kNotFound) return outcome;
  const client::Error& cause = outcome ? dropped.error() : outcome.error();
  return client::fail(cause.code, fmt::format("{}; an index may be left (`keyleaf drop {}`)",
                                              cause.message, name_));
}

}  // namespace keyleaf::study
