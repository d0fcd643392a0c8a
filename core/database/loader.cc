#include "database/loader.h"

#include <cmath>

#include "keyleaf/bulk_load.h"

namespace keyleaf {
namespace database {

// It delegates, so that the destructor cleans up after a refusal.
Loader::Loader(Engine& engine, std::string_view index, double fill_factor)
    : Loader(engine, LoadId{engine.random()}) {
  if (std::isnan(fill_factor) || fill_factor < 0.5 || fill_factor > 1) {
    fail(ErrorCode::kInvalidArgument, "the fill factor must be from 0.5 to 1, not {}", fill_factor);
  }
  fill_per_mille_ = static_cast<std::uint16_t>(std::lround(fill_factor * 1000));
  engine_.sweeper().empty(index);
  unwrap(engine_.writes().run(BeginLoad{id_, index}, {}));
  // Not the planner's to refuse: recovery meets loads that were given up, and would count them.
  if (engine_.store().catalogue.loads().size() > limits::kMaxBulkLoads) {
    fail(ErrorCode::kResourceExhausted, "{} bulk loads are running already (try again later)",
         limits::kMaxBulkLoads);
  }
}

Loader::~Loader() {
  if (!engine_.store().catalogue.loads().contains(id_)) return;
  if (engine_.proposer() != nullptr) {
    engine_.proposer()->abandon_load(id_);
    return;
  }
  const auto lock = engine_.journal().begin_group();
  engine_.applier().abandon_load(id_);
}

void Loader::add(const Batch& records) {
  if (records.size() == 0) return;
  unwrap(engine_.writes().run(AppendToLoad{id_, fill_per_mille_, &records}, {}));
  records_ += records.size();
}

std::uint64_t Loader::commit(Revision* revision) {
  const Revision committed = unwrap(engine_.writes().run(CommitLoad{id_}, {}));
  if (revision != nullptr) *revision = committed;
  return records_;
}

}  // namespace database

BulkLoad::BulkLoad(std::unique_ptr<database::Loader> loader) : loader_(std::move(loader)) {}
BulkLoad::BulkLoad(BulkLoad&& other) noexcept = default;
BulkLoad& BulkLoad::operator=(BulkLoad&& other) noexcept = default;
BulkLoad::~BulkLoad() = default;

Result<> BulkLoad::add(const Batch& records) {
  return capture([&] { loader_->add(records); });
}

Result<std::uint64_t> BulkLoad::commit(Revision* revision) {
  return capture([&] { return loader_->commit(revision); });
}

}  // namespace keyleaf
