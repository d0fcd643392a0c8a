// Batches that are packed by column. Both directions reuse the memory they are given.
#pragma once

#include <cstdint>
#include <string_view>

#include "keyleaf/batch.h"
#include "keyleaf/error.h"
#include "keyleaf/v1/index_service.pb.h"

namespace keyleaf::server {

// Replaces `batch`. Every column must be used up exactly.
Result<> unpack(const v1::PipelineRequest& request, Batch& batch);
Result<> unpack(const v1::BulkLoadRequest& request, Batch& batch);
// Replaces `response`.
void pack(const Answers& answers, v1::PipelineResponse& response);

inline void append(v1::Column& column, std::string_view bytes) {
  column.add_sizes(static_cast<std::uint32_t>(bytes.size()));
  column.mutable_data()->append(bytes);
}

template <typename Columns>
void pack_key(const Key& key, Columns& columns) {
  if (key.type() == KeyType::kInteger) {
    columns.add_integer_keys(key.integer());
  } else {
    append(*columns.mutable_byte_keys(), key.bytes());
  }
}

// Adds a record to the columns of a range's response, or of a batch of ranges'.
template <typename Response>
void pack_row(const Key& key, const Value& value, bool keys_only, Response& response) {
  pack_key(key, response);
  if (!keys_only) append(*response.mutable_values(), value.bytes);
}

}  // namespace keyleaf::server
