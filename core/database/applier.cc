#include "database/applier.h"

#include <algorithm>
#include <shared_mutex>

#include "database/validation.h"
#include "index/records.h"
#include "keyleaf/limits.h"

namespace keyleaf::database {
namespace {

// Locks each index once, in the order of their ids, so that batches cannot deadlock.
template <typename Guard>
std::vector<Guard> lock_all(std::vector<IndexPointer> indexes) {
  std::erase(indexes, nullptr);
  std::ranges::sort(indexes, {},
                    [](const IndexPointer& index) { return std::pair(index->id, index); });
  indexes.erase(std::ranges::unique(indexes).begin(), indexes.end());
  std::vector<Guard> guards;
  guards.reserve(indexes.size());
  for (const IndexPointer& index : indexes) guards.emplace_back(index->lock);
  return guards;
}

const Definition* definition_of(const IndexPointer& index) {
  return index ? &index->definition : nullptr;
}

// The shape of the default index, if the section has an insert to give it one.
std::optional<Definition> default_shape(const Batch& batch, const Batch::Section& section) {
  for (std::size_t position = section.begin; position < section.end; ++position) {
    const Operation operation = batch[position];
    if (operation.action != Action::kInsert && operation.action != Action::kInsertIfAbsent)
      continue;
    IndexOptions options{.key_type = operation.key.type()};
    if (operation.value.is_record) {
      options.fields =
          static_cast<std::uint32_t>(operation.value.bytes.size() / sizeof(std::int32_t));
    }
    return Definition{std::string(kDefaultIndex), index::resolve(options)};
  }
  return std::nullopt;
}

bool stores_values(const Batch& batch) {
  for (std::size_t position = 0; position < batch.size(); ++position) {
    if (takes_value(batch[position].action)) return true;
  }
  return false;
}

}  // namespace

void answer_not_found(const Batch::Section& section, Answers& answers) {
  for (std::size_t position = section.begin; position < section.end; ++position) {
    answers.add({Outcome::kNotFound});
  }
}

Plan Applier::prepare(const Command& command) const {
  return std::visit([this](const auto& body) { return plan_for(body); }, command);
}

Plan Applier::plan_for(const RunBatch& command) const {
  const Batch& batch = *command.batch;
  validate_size(batch);
  Plan plan{.adds_data = batch.has_writes() && stores_values(batch)};
  for (const Batch::Section& section : batch.sections()) {
    plan.indexes.push_back(catalogue_.require(section.index));
    if (!plan.indexes.back() && !plan.creates) plan.creates = default_shape(batch, section);
  }
  if (plan.creates) validate_creation(*plan.creates);
  plan.changes_catalogue = plan.creates.has_value();

  const Definition* const unborn = plan.creates ? &*plan.creates : nullptr;
  for (std::size_t i = 0; i < plan.indexes.size(); ++i) {
    const IndexPointer& index = plan.indexes[i];
    validate_section(index ? &index->definition : unborn, batch, batch.sections()[i]);
  }
  return plan;
}

Plan Applier::plan_for(const CreateIndex& command) const {
  validate_creation(command.definition);
  return {.creates = command.definition, .changes_catalogue = true, .adds_data = true};
}

Plan Applier::plan_for(const DropIndex& command) const {
  return {.indexes = {catalogue_.require(command.name)}, .changes_catalogue = true};
}

Plan Applier::plan_for(const DeleteRange& command) const {
  const IndexPointer index = catalogue_.require(command.index);
  require_order(definition_of(index));
  validate_range(definition_of(index), command.range);
  return {.indexes = {index}};
}

void Applier::validate_creation(const Definition& definition) const {
  validate_name(definition.name);
  [[maybe_unused]] const index::Layout fits(definition.options, 0, pool_.page_bytes());
  if (catalogue_.find(definition.name)) {
    fail(ErrorCode::kAlreadyExists, "index {} already exists", index::quoted(definition.name));
  }
  if (catalogue_.size() >= limits::kMaxIndexes) {
    fail(ErrorCode::kResourceExhausted, "there are {} indexes already (drop one first)",
         limits::kMaxIndexes);
  }
}

void Applier::apply(const Command& command, const Plan& plan) {
  if (!has_writes(command)) return read(std::get<RunBatch>(command), plan);

  const std::scoped_lock applying(applying_);
  const auto locks = lock_all<std::unique_lock<ReadWriteLock>>(plan.indexes);
  changed_ = false;
  try {
    // Nobody can find a new index until its first batch is complete.
    const IndexPointer created = plan.creates ? create(*plan.creates) : nullptr;
    std::visit([&](const auto& body) { execute(body, plan, created); }, command);
    if (created) catalogue_.add(created);
  } catch (const Fault& fault) {
    if (!changed_) throw;
    const Error error{
        fault.error().code,
        fmt::format("a write could not be finished, and a restart will undo it: {}", fault.what())};
    for (const IndexPointer& index : plan.indexes) {
      if (index) index->contents.unreadable = error;
    }
    throw Interrupted(error);
  }
  for (const IndexPointer& index : plan.indexes) {
    if (index) index->publish();
  }
}

template <typename Work>
void Applier::write_to(OpenIndex& index, Work work) {
  Session session(pool_, index);
  const Result<> result = capture([&] { work(session.context()); });
  changed_ = changed_ || session.changed_anything();
  unwrap(result);
}

IndexPointer Applier::create(const Definition& definition) {
  auto index = std::make_shared<OpenIndex>(definition, catalogue_.unused_id(), pool_.page_bytes());
  write_to(*index, [](index::Context& context) {
    index::with_structure(context, [](index::Structure& structure) { structure.create(); });
  });
  index->statistics.counters(Reset::kYes);
  return index;
}

void Applier::execute(const RunBatch& command, const Plan& plan, const IndexPointer& created) {
  command.answers->clear();
  for (std::size_t i = 0; const Batch::Section& section : command.batch->sections()) {
    const IndexPointer& named = plan.indexes[i++];
    if (!named && !created) {
      answer_not_found(section, *command.answers);
      continue;
    }
    write_to(named ? *named : *created, [&](index::Context& context) {
      index::with_records(context, [&](index::Records& records) {
        records.run(*command.batch, section, *command.answers);
      });
    });
  }
}

// May run on any thread, beside a writer.
void Applier::read(const RunBatch& command, const Plan& plan) const {
  const auto locks = lock_all<std::shared_lock<ReadWriteLock>>(plan.indexes);
  command.answers->clear();
  for (std::size_t i = 0; const Batch::Section& section : command.batch->sections()) {
    const IndexPointer& index = plan.indexes[i++];
    if (!index) {
      answer_not_found(section, *command.answers);
      continue;
    }
    Session session(pool_, *index);
    index::with_records(session.context(), [&](index::Records& records) {
      records.run(*command.batch, section, *command.answers);
    });
  }
}

void Applier::execute(const CreateIndex& /*command*/, const Plan& /*plan*/,
                      const IndexPointer& /*created*/) {}

// The pool knows whose each page is, so even an index with damaged pages can be dropped.
void Applier::execute(const DropIndex& /*command*/, const Plan& plan,
                      const IndexPointer& /*created*/) {
  const IndexPointer& index = plan.indexes.front();
  if (!index) return;
  changed_ = true;
  pool_.free_all(index->id, pool_.epoch());
  index->contents.unreadable =
      Error{ErrorCode::kNotFound,
            fmt::format("index {} was dropped", index::quoted(index->definition.name))};
  catalogue_.remove(index->definition.name);
}

void Applier::execute(const DeleteRange& command, const Plan& plan,
                      const IndexPointer& /*created*/) {
  *command.deleted = 0;
  if (!plan.indexes.front()) return;
  write_to(*plan.indexes.front(), [&](index::Context& context) {
    index::with_records(context, [&](index::Records& records) {
      *command.deleted = records.erase_range(index::Bounds::of(command.range));
    });
  });
}

std::shared_ptr<const FrozenCatalogue> Applier::freeze() {
  const std::scoped_lock applying(applying_);
  return std::make_shared<FrozenCatalogue>(catalogue_, pool_);
}

}  // namespace keyleaf::database
