// Decides what becomes of a transaction.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "database/apply/index_writer.h"
#include "keyleaf/transaction.h"

namespace keyleaf::database {

// With an index for each check, as in its plan. The caller is the writer, or holds their locks.
std::vector<FailedCheck> failed_checks(const State& state, std::span<const Check> checks,
                                       std::span<const IndexPointer> indexes, Clock clock);

// Whether any of its operations could turn out to undo the others.
bool may_fail(const Batch& batch, std::span<const IndexPointer> indexes);
std::optional<std::size_t> first_failure(const Batch& batch, const Answers& answers);

}  // namespace keyleaf::database
