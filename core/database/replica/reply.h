// What became of an item of the shared log.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "database/apply/command.h"
#include "keyleaf/database.h"

namespace keyleaf::database {

struct Reply {
  Result<> status;
  Revision revision = Revision::kNone;
  TransactionResult result;  // Of a batch, it has only the answers.
  LeaseReply lease;
  std::uint64_t deleted = 0;  // From a range.
  CompactReport compacted;    // Differs from replica to replica, and is not encoded.
};

// Has the command leave its results in the reply, and hands them on to the caller's own command.
void direct_results(Command& command, Reply& reply);
void deliver(Reply& reply, const Command& command);

std::string encode(const Reply& reply);
Reply decode_reply(std::string_view bytes);
inline bool is_refusal(std::string_view encoded) { return encoded.starts_with('\0'); }

}  // namespace keyleaf::database
