// Keeps replies, from their making until their clients have read them, within one budget.
//
// A read is refused once its reply turns out not to fit. A write must be answered once it is
// made, so a batch reserves beforehand the most that its answers could take.
#pragma once

#include <cstddef>

#include "keyleaf/batch.h"
#include "server/service/context.h"

namespace keyleaf::server {

std::size_t possible_answer_bytes(const Batch& batch);

// Waits a short while for room, which a busy server soon has and a stalled client may never give.
Task<Budget::Share> reserve_reply(Context context, std::size_t bytes);

// Stages the response of a call that changed nothing, if it is small or there is room.
Result<> stage_if_room(Context context, const Call::Message& response);

}  // namespace keyleaf::server
