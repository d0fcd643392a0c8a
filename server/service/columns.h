// Batches that are packed by column. Both directions reuse the memory they are given.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "keyleaf/batch.h"
#include "keyleaf/error.h"
#include "keyleaf/v1/index_service.pb.h"

namespace keyleaf::server {

// Replaces `batch`. Every column must be used up exactly.
Result<> unpack(const v1::PipelineRequest& request, Batch& batch);
Result<> unpack(const v1::BulkLoadRequest& request, Batch& batch);
// Replaces `response`.
void pack(const Answers& answers, v1::PipelineResponse& response);

// Adds the records of ranges to a response.
class RowPacker {
 public:
  RowPacker(v1::RangeBatchResponse& response, bool keys_only)
      : response_(response), keys_only_(keys_only) {}

  void add(const Key& key, const Value& value);
  void end_range() { response_.add_counts(std::exchange(rows_, 0)); }
  // At least what the records take on the wire.
  std::size_t bytes() const { return bytes_; }

 private:
  v1::RangeBatchResponse& response_;
  bool keys_only_;
  std::uint32_t rows_ = 0;
  std::size_t bytes_ = 0;
};

}  // namespace keyleaf::server
