// All that it takes to create an index again. The log, the catalogue and backups store it alike.
#pragma once

#include <cstdint>
#include <string>

#include "keyleaf/index_options.h"
#include "storage/encoding.h"
#include "storage/ids.h"

namespace keyleaf::database {

// Names a bulk load. It is random, so that no two in a log are alike.
enum class LoadId : std::uint64_t { kNone = 0, kReserved = ~std::uint64_t{0} };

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

}  // namespace keyleaf::database
