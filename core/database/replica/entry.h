// The entries of a shared log. docs/replication.md has their bytes.
//
// A replica first opens a session, which is named by that entry's position and ends its earlier
// one. Then it sends numbered parcels of items. Only the next parcel of a current session takes
// effect, which is what makes it safe to send one twice.
#pragma once

#include <cstdint>
#include <string_view>
#include <variant>

#include "database/catalogue/contents.h"
#include "keyleaf/replica.h"
#include "storage/encoding.h"

namespace keyleaf::database {

// A replica has at most this many parcels on their way.
inline constexpr std::uint64_t kParcelWindow = 4;

struct Opening {
  std::uint64_t nonce;  // Random, and not 0. It tells a repeated opening from a new one.
  std::string_view announcement;
};

struct Parcel {
  LogPosition session;
  std::uint64_t number;          // From 1.
  std::optional<WallTime> time;  // When it was made. Format 1 has none.
  std::string_view items;
};

struct SharedEntry {
  MemberId member;
  std::variant<Opening, Parcel> body;
};

enum class ItemKind : std::uint8_t {
  kCommand,      // With its searches.
  kCompact,      // An index's name, or nothing for all.
  kAbandonLoad,  // A LoadId.
  kDismiss,      // A MemberId.
};

struct Item {
  ItemKind kind;
  std::uint64_t sequence = 0;  // Sequence::id.
  RequestId id;
  std::string_view payload;
};

// A parcel's items come last, so more can be appended.
void encode(Encoder& out, const SharedEntry& entry);
SharedEntry decode_entry(std::string_view bytes);

// Adds an entry to a digest of those before it. Entries of format 1 are left out, since replicas
// that are upgraded have each applied some of them already.
std::uint64_t extend_history(std::uint64_t history, std::string_view entry);

void encode(Encoder& out, const Item& item);
Item decode_item(Decoder& in);

}  // namespace keyleaf::database
