#include "database/apply/command.h"

#include "database/catalogue/validation.h"

namespace keyleaf::database {
namespace {

bool batch_adds_data(const Batch& batch) {
  for (std::size_t position = 0; batch.has_writes() && position < batch.size(); ++position) {
    if (takes_value(batch[position].action) || batch.lifetime(position).ends()) return true;
  }
  return false;
}

template <typename... Kinds>
bool is_one_of(const Command& command) {
  return (std::holds_alternative<Kinds>(command) || ...);
}

}  // namespace

Sweep tick() {
  static const Batch kNoKeys;
  return {&kNoKeys};
}

bool has_writes(const Command& command) {
  if (const auto* const run = std::get_if<RunBatch>(&command)) return run->batch->has_writes();
  const auto* const run = std::get_if<RunTransaction>(&command);
  return run == nullptr || run->transaction->has_writes();
}

bool adds_data(const Command& command) {
  if (const auto* const run = std::get_if<RunBatch>(&command)) return batch_adds_data(*run->batch);
  if (const auto* const run = std::get_if<RunTransaction>(&command)) {
    return batch_adds_data(run->transaction->operations) ||
           batch_adds_data(run->transaction->otherwise);
  }
  if (const auto* const change = std::get_if<ChangeLease>(&command)) {
    return change->request.action == LeaseAction::kGrant ||
           change->request.action == LeaseAction::kLock;
  }
  return is_one_of<CreateIndex, BeginLoad, AppendToLoad>(command);
}

bool builds_secondaries(const Command& command) {
  const auto* const create = std::get_if<CreateIndex>(&command);
  return (create != nullptr && create->definition.options.on) ||
         std::holds_alternative<CommitLoad>(command);
}

bool is_refusal(const Command& command, const Error& error) {
  return error.code == ErrorCode::kFailedPrecondition && builds_secondaries(command);
}

bool can_join_a_group(const Command& command) {
  return is_one_of<RunBatch, RunTransaction, ChangeLease, Sweep>(command);
}

void validate_form(const Command& command) {
  if (const auto* const run = std::get_if<RunBatch>(&command)) validate_form(*run->batch);
  if (const auto* const run = std::get_if<RunTransaction>(&command))
    validate_form(*run->transaction);
  if (const auto* const append = std::get_if<AppendToLoad>(&command))
    validate_form(*append->records);
  if (const auto* const change = std::get_if<ChangeLease>(&command)) validate(change->request);
}

}  // namespace keyleaf::database
