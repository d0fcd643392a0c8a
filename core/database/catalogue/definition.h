// All that it takes to create an index again. The log, the catalogue and backups store it alike.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "keyleaf/index_options.h"
#include "storage/encoding.h"
#include "storage/ids.h"

namespace keyleaf::database {

// Names a bulk load. It is random, so that no two in a log are alike. The last three begin other
// parts of a stored catalogue.
enum class LoadId : std::uint64_t {
  kNone = 0,
  kDeadlinesMark = ~std::uint64_t{2},
  kEndMark = ~std::uint64_t{1},
  kReplicaMark = ~std::uint64_t{0},
};

struct Definition {
  std::string name;
  IndexOptions options;  // Resolved.
  std::uint64_t hash_seed = 0;
};

void encode(Encoder& out, const Definition& definition);
Definition decode_definition(Decoder& in);

// A key whose type is known from elsewhere: eight bytes, or a string.
void encode(Encoder& out, Key key);
Key decode_key(Decoder& in, KeyType type);
// One with its type.
void encode_typed(Encoder& out, Key key);
Key decode_typed_key(Decoder& in);

void encode(Encoder& out, const KeyRange& range);
KeyRange decode_range(Decoder& in);

// A time to live, or since 1970. What is decoded is small enough that sums cannot overflow.
void encode_time(Encoder& out, std::chrono::milliseconds time);
std::chrono::milliseconds decode_time(Decoder& in);

}  // namespace keyleaf::database
