#include "database/replica/reply_memory.h"

#include <gmock/gmock.h>

namespace keyleaf::testing {
namespace {

TEST(ReplyMemory, TheWordingOfARefusalDoesNotDecideWhatIsForgotten) {
  const auto kept_with = [](const std::string& wording) {
    constexpr std::uint64_t kRefusals = 60'000;
    const database::Reply refusal{std::unexpected(Error{ErrorCode::kNotFound, wording})};
    database::ReplyMemory memory;
    for (std::uint64_t number = 0; number < kRefusals; ++number)
      memory.remember({7, number}, {}, refusal);
    std::uint64_t kept = 0;
    for (std::uint64_t number = 0; number < kRefusals; ++number) {
      if (memory.recall({7, number}, {})->status.error().code == ErrorCode::kNotFound) ++kept;
    }
    return kept;
  };
  EXPECT_EQ(kept_with("no"), kept_with(std::string(450, 'o')));
}

}  // namespace
}  // namespace keyleaf::testing
