// Batches that are packed by column. Both directions reuse the memory they are given.
#pragma once

#include "keyleaf/batch.h"
#include "keyleaf/error.h"
#include "keyleaf/v1/index_service.pb.h"

namespace keyleaf::server {

// Replaces `batch`. Every column must be used up exactly.
Result<> unpack(const v1::PipelineRequest& request, Batch& batch);
Result<> unpack(const v1::BulkLoadRequest& request, Batch& batch);
// Replaces `response`.
void pack(const Answers& answers, v1::PipelineResponse& response);

}  // namespace keyleaf::server
