// What became of an item of the shared log.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "keyleaf/database.h"

namespace keyleaf::database {

struct Reply {
  Result<> status;
  Answers answers;            // Of a batch.
  std::uint64_t deleted = 0;  // From a range.
  CompactReport compacted;    // Differs from replica to replica, and is not encoded.
};

std::string encode(const Reply& reply);
Reply decode_reply(std::string_view bytes);
inline bool is_refusal(std::string_view encoded) { return encoded.starts_with('\0'); }

}  // namespace keyleaf::database
