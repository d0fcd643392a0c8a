#include "database/apply/planner.h"

#include <algorithm>

#include "database/catalogue/validation.h"
#include "index/records.h"
#include "keyleaf/limits.h"

namespace keyleaf::database {
namespace {

using index::quote;

const Definition* definition_of(const IndexPointer& index) {
  return index ? &index->definition : nullptr;
}

// The shape of the default index, if the section has an insert to give it one.
std::optional<Definition> default_shape(const Batch& batch, const Batch::Section& section) {
  for (std::size_t position = section.begin; position < section.end; ++position) {
    const auto [action, key, value, expected] = batch[position];
    if (!takes_value(action) || takes_expected(action)) continue;
    IndexOptions options{.key_type = key.type()};
    if (value.is_record) {
      options.fields = static_cast<std::uint32_t>(value.bytes.size() / sizeof(std::int32_t));
    }
    return Definition{std::string(kDefaultIndex), index::resolve(options)};
  }
  return std::nullopt;
}

// Before the command is logged, and before it has changed another index.
void require_readable(const IndexPointer& index) {
  if (index && index->contents.unreadable) throw Fault(*index->contents.unreadable);
}

void require_family_readable(const IndexPointer& index) {
  if (!index) return;
  require_readable(index);
  for (const OpenIndex* secondary : index->secondaries) {
    if (secondary->contents.unreadable) throw Fault(*secondary->contents.unreadable);
  }
}

// One that removes all the values of a key is as large as they are.
bool has_deletes(const Batch& batch, const Batch::Section& section) {
  for (std::size_t position = section.begin; position < section.end; ++position) {
    if (batch[position].action == Action::kDelete) return true;
  }
  return false;
}

std::optional<std::string_view> index_of(const Check& check) {
  if (const auto* const key = std::get_if<KeyCheck>(&check)) return key->index;
  if (const auto* const range = std::get_if<RangeCheck>(&check)) return range->index;
  return std::nullopt;
}

void require_ascending(const Batch& records, std::optional<Key> last, bool may_repeat) {
  for (std::size_t position = 0; position < records.size(); ++position) {
    const auto [action, key, value, expected] = records[position];
    if (action != Action::kInsert) fail(ErrorCode::kInvalidArgument, "a bulk load only inserts");
    if (last && !(*last < key) && !(may_repeat && *last == key)) {
      fail(ErrorCode::kInvalidArgument, "a bulk load's keys must ascend, but {} follows {}",
           quote(key), quote(*last));
    }
    last = key;
  }
}

}  // namespace

std::vector<IndexPointer> Plan::all_indexes() const {
  std::vector<IndexPointer> all = indexes;
  for (const Plan& branch : branches)
    all.insert(all.end(), branch.indexes.begin(), branch.indexes.end());
  return all;
}

Plan Planner::operator()(const RunBatch& command) const {
  const Batch& batch = *command.batch;
  validate_size(batch);
  Plan plan;
  for (const Batch::Section& section : batch.sections()) {
    plan.indexes.push_back(catalogue_.require(section.index));
    if (plan.indexes.back()) continue;
    plan.meets_unborn = true;
    if (!plan.creates) plan.creates = default_shape(batch, section);
  }
  if (plan.creates) validate_creation(*plan.creates);

  const Definition* const unborn = plan.creates ? &*plan.creates : nullptr;
  for (std::size_t i = 0; i < plan.indexes.size(); ++i) {
    const IndexPointer& index = plan.indexes[i];
    validate_section(index ? &index->definition : unborn, batch, batch.sections()[i]);
  }
  if (!batch.has_writes()) return plan;
  std::ranges::for_each(plan.indexes, require_family_readable);
  plan.footprint = {adds_data(command) ? Effect::kGrows : Effect::kShrinks, batch.bytes(),
                    dirtied_by(batch, plan)};
  return plan;
}

// Two pages for each operation, in each structure that has so many, and its bytes in half-full
// pages and in the history.
std::optional<std::size_t> Planner::dirtied_by(const Batch& batch, const Plan& plan) const {
  constexpr std::size_t kBytesPerOperation = 64;
  std::size_t bytes = (batch.has_lifetimes() ? 7 : 3) * batch.bytes();
  for (std::size_t i = 0; const Batch::Section& section : batch.sections()) {
    const IndexPointer& index = plan.indexes[i++];
    if (!index || (index->layout.duplicates && has_deletes(batch, section))) return std::nullopt;
    const std::size_t operations = section.end - section.begin;
    const auto add = [&](const OpenIndex* changed) {
      bytes += operations * kBytesPerOperation +
               std::min(2 * operations, changed->contents.state.pages) * pool_.page_bytes();
    };
    add(index.get());
    for (const OpenIndex* secondary : index->secondaries) {
      // A document may have any number of entries.
      if (secondary->layout.has_path()) return std::nullopt;
      add(secondary);
    }
    if (!batch.has_lifetimes() && index->deadlines.keys() == 0) continue;
    // A key's lifetime has two entries, and moves one of them.
    bytes += 2 * operations * kBytesPerOperation +
             std::min(4 * operations, index->deadlines.tree.state.pages + 1) * pool_.page_bytes();
  }
  return bytes;
}

Plan Planner::operator()(const RunTransaction& command) const {
  const Transaction& transaction = *command.transaction;
  validate_form(transaction);
  Plan plan;
  for (const Check& check : transaction.checks) {
    const std::optional<std::string_view> name = index_of(check);
    const IndexPointer& index =
        plan.indexes.emplace_back(name ? catalogue_.require(*name) : nullptr);
    validate_check(definition_of(index), check);
    plan.meets_unborn = plan.meets_unborn || (name && !index);
    if (!index || !transaction.has_writes()) continue;
    require_readable(index);
    require_readable(index->base);
  }
  plan.footprint = {adds_data(command) ? Effect::kGrows : Effect::kShrinks, 0, 0};
  for (const Batch* batch : {&transaction.operations, &transaction.otherwise}) {
    const Plan& branch = plan.branches.emplace_back((*this)(RunBatch{batch, nullptr}));
    if (transaction.has_writes()) std::ranges::for_each(branch.indexes, require_family_readable);
    plan.meets_unborn = plan.meets_unborn || branch.meets_unborn;
    if (branch.creates) plan.creates = branch.creates;
    if (batch->has_writes()) plan.footprint.add(branch.footprint);
  }
  return plan;
}

Plan Planner::operator()(const ChangeLease& command) const {
  validate(command.request);
  return {.footprint = {adds_data(command) ? Effect::kGrows : Effect::kShrinks, 0, 0}};
}

Plan Planner::operator()(const Sweep& command) const {
  Plan plan = (*this)(RunBatch{command.keys, nullptr});
  if (!command.keys->has_writes()) plan.footprint.dirtied_bytes = 0;
  return plan;
}

Plan Planner::operator()(const SetClockBack& /*command*/) const { return (*this)(tick()); }

Plan Planner::operator()(const CreateIndex& command) const {
  const IndexOptions& options = command.definition.options;
  validate_creation(command.definition);
  if (!options.on) return {.creates = command.definition, .footprint = {Effect::kGrows}};
  const IndexPointer base = catalogue_.require_base(options);
  require_readable(base);
  [[maybe_unused]] const index::Layout fits(options, 0, pool_.page_bytes(), base->layout.key_type);
  if (options.fields.value_or(0) != base->layout.fields) {
    fail(ErrorCode::kInvalidArgument, "a secondary index has its base's fields, {}, and not {}",
         base->layout.fields, options.fields.value_or(0));
  }
  if (base->secondaries.size() >= limits::kMaxSecondaryIndexes) {
    fail(ErrorCode::kResourceExhausted,
         "index {} has {} secondary indexes already (drop one first)", quote(*options.on),
         limits::kMaxSecondaryIndexes);
  }
  return {{base},
          command.definition,
          {Effect::kGrows, base->contents.state.records * bytes_per_record(options)}};
}

Plan Planner::operator()(const DropIndex& command) const {
  const IndexPointer index = catalogue_.require(command.name);
  if (index && !index->secondaries.empty()) {
    fail(ErrorCode::kFailedPrecondition, "index {} is the base of {} (drop that first)",
         quote(command.name), quote(index->secondaries.front()->definition.name));
  }
  return {.indexes = {index}, .footprint = {Effect::kFrees}};
}

Plan Planner::operator()(const DeleteRange& command) const {
  const IndexPointer index = catalogue_.require(command.index);
  require_writable(definition_of(index));
  require_order(definition_of(index));
  validate_range(definition_of(index), command.range);
  require_family_readable(index);
  return {.indexes = {index}};
}

Plan Planner::operator()(const BeginLoad& command) const {
  if (command.load == LoadId::kNone || command.load >= LoadId::kDeadlinesMark ||
      catalogue_.loads().contains(command.load)) {
    fail(ErrorCode::kAlreadyExists, "the bulk load's id is taken (try again)");
  }
  return {.indexes = {require_loadable(command.index)}, .footprint = {Effect::kGrows}};
}

Plan Planner::operator()(const AppendToLoad& command) const {
  const IndexPointer twin = require_twin(command.load);
  const Batch& records = *command.records;
  validate_size(records);
  if (records.has_lifetimes()) {
    fail(ErrorCode::kInvalidArgument,
         "the keys of a bulk load are permanent (insert them instead)");
  }
  validate_section(&twin->definition, records, {.end = records.size()});
  const std::optional<OwnedKey> last = last_key_of(*twin);
  require_ascending(records, last ? std::optional(last->view()) : std::nullopt,
                    twin->layout.duplicates);
  return {.indexes = {twin}, .footprint = {Effect::kGrows, records.bytes()}};
}

Plan Planner::operator()(const CommitLoad& command) const {
  const IndexPointer twin = require_twin(command.load);
  const IndexPointer target = require_loadable(twin->definition.name);
  if (target->definition.options != twin->definition.options) {
    fail(ErrorCode::kFailedPrecondition, "index {} was created anew during the bulk load",
         quote(twin->definition.name));
  }
  std::size_t bytes = 0;
  for (const OpenIndex* secondary : target->secondaries) {
    bytes += twin->contents.state.records * bytes_per_record(secondary->definition.options);
  }
  return {.indexes = {twin, target},
          .footprint = {bytes > 0 ? Effect::kGrows : Effect::kRebuilds, bytes}};
}

void Planner::validate_creation(const Definition& definition) const {
  validate_name(definition.name);
  [[maybe_unused]] const index::Layout fits(definition.options, 0, pool_.page_bytes());
  if (catalogue_.find(definition.name)) {
    fail(ErrorCode::kAlreadyExists, "index {} already exists", quote(definition.name));
  }
  if (catalogue_.size() >= limits::kMaxIndexes) {
    fail(ErrorCode::kResourceExhausted, "there are {} indexes already (drop one first)",
         limits::kMaxIndexes);
  }
}

IndexPointer Planner::require_loadable(std::string_view name) const {
  IndexPointer index = catalogue_.require(name);
  const auto refuse = [&](std::string_view reason) {
    fail(ErrorCode::kFailedPrecondition, "a bulk load needs an empty tree, and index {} {}",
         quote(name), reason);
  };
  if (!index) refuse("has no shape yet (create it first)");
  require_writable(&index->definition);
  require_readable(index);
  if (index->layout.kind == IndexKind::kHash) refuse("is a hash (insert the records instead)");
  if (index->contents.state.records > 0) refuse("has records (insert the others instead)");
  return index;
}

IndexPointer Planner::require_twin(LoadId load) const {
  const auto loads = catalogue_.loads();
  const auto found = loads.find(load);
  if (found == loads.end()) fail(ErrorCode::kFailedPrecondition, "the bulk load is over");
  return found->second;
}

std::optional<OwnedKey> Planner::last_key_of(OpenIndex& index) const {
  std::optional<OwnedKey> last;
  Session session(pool_, index);
  index::with_records(session.context(), [&](index::Records& records) {
    index::Cursor cursor{.reverse = true, .expected = 1};
    records.scan(cursor, true, [&](Key key, Value /*value*/) {
      last.emplace(key);
      return false;
    });
  });
  return last;
}

}  // namespace keyleaf::database
