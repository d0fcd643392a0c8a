// The fastest way to fill an empty tree: the server builds it bottom-up from sorted records.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

#include "keyleaf/client/error.h"
#include "keyleaf/client/pipeline.h"

namespace keyleaf::client {

struct BulkLoadOptions {
  std::optional<double> fill_factor;  // Of each node, from 0.5 to 1. Unset, 0.9.
};

// Made by Client::bulk_load, and used by one thread at a time. It holds one message's worth of
// records and allocates nothing for each. The first failure ends the load, and every later call
// repeats it. A load that fails, or is destroyed before commit(), changes nothing.
class BulkLoader {
 public:
  BulkLoader(BulkLoader&& other) noexcept;
  BulkLoader& operator=(BulkLoader&& other) noexcept;
  ~BulkLoader();

  // Keys must ascend, and may repeat only in an index with duplicates. A record's value is its
  // record_bytes(). The server's refusal of a record may surface only at a later call.
  Result<> add(KeyView key, std::string_view value);
  // Makes all the records appear at once, and returns their number.
  Result<std::uint64_t> commit(Revision* revision = nullptr);

 private:
  friend class Client;
  class Stream;

  explicit BulkLoader(std::unique_ptr<Stream> stream);

  std::unique_ptr<Stream> stream_;
};

}  // namespace keyleaf::client
