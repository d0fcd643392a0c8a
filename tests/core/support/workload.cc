#include "core/support/workload.h"

#include <algorithm>
#include <array>

#include "storage/fault.h"

namespace keyleaf::testing {
namespace {

const std::map<std::string, IndexOptions>& shapes() {
  static const std::map<std::string, IndexOptions> kShapes{
      {"tree", {.order = 4}},
      {"text", {.key_type = KeyType::kBytes}},
      {"hash", {.kind = IndexKind::kHash, .order = 4, .hash_function = HashFunction::kLowBits}},
      {"records", {.kind = IndexKind::kHash, .fields = 30}},
      {"classic", {.kind = IndexKind::kBTree, .order = 4}},
      {"many", {.duplicates = true, .storage = Storage::kHeap, .lazy_delete = true}},
      {"loaded", {.fields = 3, .order = 5}},
  };
  return kShapes;
}

const IndexOptions kSecondary{.on = "loaded", .field = 2};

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
  for (const auto& [name, index] : next) {
    const IndexOptions& options = index.options();
    dump[name] = options.on ? next.at(*options.on).by_field(*options.field).rows() : index.rows();
  }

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
  if (!model_.contains("secondary")) {
    return attempt([&](Model& model) { model.emplace("secondary", kSecondary); },
                   [&] { return status(db->create_index("secondary", kSecondary)); });
  }
  if (model_.at("loaded").rows().empty()) return bulk_load(db);
  const std::uint64_t roll = dice_.below(40);
  if (roll == 0) {
    attempt([](Model& model) { model.erase("records"); },
            [&] { return db->drop_index("records"); });
  } else if (roll < 4) {
    const ModelRange range = dice_.range(shapes().at("tree"), true);
    attempt([&](Model& model) { model.at("tree").erase(range); },
            [&] { return status(db->delete_range("tree", range.view())); });
  } else if (roll == 4) {
    attempt([](Model& model) { model.at("loaded").erase({}); },
            [&] { return status(db->delete_range("loaded", {})); });
  } else if (roll < 7) {
    std::ignore = db->compact(roll == 5 ? "many" : "records");
  } else {
    run_batch(db, growth);
  }
}

// With a checkpoint in the middle, so that half of the load is in the pages and half in the log.
void Workload::bulk_load(const TestDatabase& db) {
  std::array<Batch, 2> halves;
  const auto change = [&](Model& model) {
    ModelIndex& index = model.at("loaded");
    for (int i = 0; i < 100; ++i) index.run(dice_.operation(index, 100));
    const Rows rows = index.rows();
    for (std::size_t i = 0; i < rows.size(); ++i) {
      halves.at(2 * i / rows.size())
          .add({Action::kInsert, view(rows[i].first), Value{rows[i].second}});
    }
  };
  attempt(change, [&] {
    return capture([&] {
      BulkLoad load = unwrap(db->bulk_load("loaded"));
      unwrap(load.add(halves[0]));
      std::ignore = db->checkpoint();
      unwrap(load.add(halves[1]));
      unwrap(load.commit());
    });
  });
}

void Workload::run_batch(const TestDatabase& db, unsigned growth) {
  Batch batch;
  const auto change = [&](Model& model) {
    for (auto& [name, index] : model) {
      if (index.options().on) continue;
      batch.use_index(name);
      for (std::uint64_t left = dice_.below(12); left > 0; --left) {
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
