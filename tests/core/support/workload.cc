#include "core/support/workload.h"

#include <algorithm>

namespace keyleaf::testing {
namespace {

const std::map<std::string, IndexOptions>& shapes() {
  static const std::map<std::string, IndexOptions> kShapes{
      {"tree", {.order = 4}},
      {"text", {.key_type = KeyType::kBytes}},
      {"hash", {.kind = IndexKind::kHash, .order = 4, .hash_function = HashFunction::kLowBits}},
      {"records", {.kind = IndexKind::kHash, .fields = 30}},
  };
  return kShapes;
}

template <typename T>
Result<> status(const Result<T>& result) {
  if (!result) return std::unexpected(result.error());
  return {};
}

}  // namespace

void Workload::attempt(const std::function<void(Model&)>& change,
                       const std::function<Result<>()>& command) {
  Model next = model_;
  change(next);
  Dump dump;
  for (const auto& [name, index] : next) dump[name] = index.rows();

  in_doubt_.push_back(dump);
  const Result<> result = command();
  if (result) {
    model_ = std::move(next);
    history_.push_back(std::move(dump));
    in_doubt_.clear();
  } else if (result.error().code != ErrorCode::kUnavailable) {
    in_doubt_.pop_back();
  }
}

void Workload::step(const TestDatabase& db, unsigned growth) {
  for (const auto& [name, options] : shapes()) {
    if (model_.contains(name)) continue;
    return attempt([&](Model& model) { model.emplace(name, options); },
                   [&] { return status(db->create_index(name, options)); });
  }
  const std::uint64_t roll = dice_.below(40);
  if (roll == 0) {
    attempt([](Model& model) { model.erase("records"); }, [&] { return db->drop_index("records"); });
  } else if (roll < 4) {
    const ModelRange range = dice_.range(shapes().at("tree"), true);
    attempt([&](Model& model) { model.at("tree").erase(range); },
            [&] { return status(db->delete_range("tree", range.view())); });
  } else {
    run_batch(db, growth);
  }
}

void Workload::run_batch(const TestDatabase& db, unsigned growth) {
  Batch batch;
  const auto change = [&](Model& model) {
    for (auto& [name, index] : model) {
      batch.use_index(name);
      for (std::uint64_t left = dice_.below(16); left > 0; --left) {
        const ModelOperation operation = dice_.operation(index, growth);
        batch.add(operation.view());
        index.run(operation);
      }
    }
  };
  Answers answers;
  attempt(change, [&] { return db->apply(batch, answers); });
}

bool Workload::allows(const Dump& recovered, bool any_prefix) const {
  return recovered == answered() || std::ranges::count(in_doubt_, recovered) > 0 ||
         (any_prefix && std::ranges::count(history_, recovered) > 0);
}

}  // namespace keyleaf::testing
