#include "core/support/workload.h"

#include <algorithm>
#include <array>

#include "core/support/mirror.h"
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
      {"accounts", {}},
      {"loaded", {.fields = 3, .order = 5}},
      {"loaded-by-field", {.on = "loaded", .field = 2}},
      {"people", {}},
      {"people-by-tag",
       {.key_type = KeyType::kBytes, .on = "people", .path = "tags", .unique = true}},
  };
  return kShapes;
}

template <typename T>
Result<> status(const Result<T>& result) {
  if (!result) return std::unexpected(result.error());
  return {};
}

}  // namespace

bool Workload::attempt(const TestDatabase& db, const std::function<void(Model&)>& change,
                       const std::function<Result<>()>& command) {
  Model next = model_;
  change(next);
  Dump dump;
  for (const auto& [name, index] : next) {
    const IndexOptions& options = index.options();
    dump[name] = options.on ? next.at(*options.on).secondary(options).rows() : index.rows();
  }

  in_doubt_.push_back(dump);
  const Result<> result = command();
  if (result) {
    model_ = std::move(next);
    history_.push_back(std::move(dump));
    revisions_.push_back(db->revision());
    in_doubt_.clear();
  } else if (result.error().code != ErrorCode::kUnavailable) {
    in_doubt_.pop_back();
  }
  return result.has_value();
}

void Workload::create(const TestDatabase& db, const std::string& name,
                      const IndexOptions& options) {
  const auto change = [&](Model& model) {
    model.emplace(name, options);
    if (name == "people") model.at(name).hold_documents();
    if (options.unique) model.at(*options.on).add_unique(options);
  };
  attempt(db, change, [&] { return status(db->create_index(name, options)); });
}

void Workload::change_holder(const TestDatabase& db) {
  constexpr std::chrono::minutes kTtl(90);
  ModelClock later = time_;
  if (clock_) {
    later.advance(std::chrono::hours(dice_.below(3)));
    clock_->set_wall_error(later.now);
  }
  Result<LeaseAnswer> answer;
  const auto expire = [&](Model& model) {
    for (auto& [name, index] : model) index.expire(later);
  };
  if (!attempt(db, expire, [&] { return status(answer = db->apply(LeaseRequest{.ttl = kTtl})); })) {
    if (clock_) clock_->set_wall_error(time_.now);
    return;
  }
  time_ = std::move(later);
  time_.leases[answer->lease] = time_.now + kTtl;
  answer =
      db->apply(LeaseRequest{.action = LeaseAction::kLock, .lease = answer->lease, .lock = "bank"});
  if (answer) claims_.emplace_back(answer->lease, answer->token);
}

// Under the token of the lock's holder, or of one before or after it.
void Workload::transfer(const TestDatabase& db) {
  const auto holder = std::ranges::find_if(
      claims_, [this](const auto& claim) { return time_.leases.contains(claim.first); });
  const auto claim =
      claims_.end() - 1 - static_cast<int>(dice_.below(std::min<std::size_t>(claims_.size(), 3)));
  Transaction transaction{.checks = {LockCheck{"bank", claim->second}}};
  transaction.operations.use_index("accounts");
  const auto change = [&](Model& model) {
    for (const char* amount : {"-25", "25"}) {
      const ModelOperation operation{Action::kIncrement, static_cast<std::int64_t>(dice_.below(4)),
                                     amount};
      transaction.operations.add(operation.view());
      if (claim == holder) model.at("accounts").run(operation);
    }
  };
  TransactionResult result;
  attempt(db, change, [&] { return db->apply(transaction, result); });
}

void Workload::verify_applications(const TestDatabase& recovered,
                                   ManualEnvironment& its_background) const {
  if (recovered->revision() < revisions_.back())
    throw std::runtime_error("the revision has gone back");
  const auto may_write = [&](const auto& claim) {
    TransactionResult result;
    must(recovered->apply(Transaction{.checks = {LockCheck{"bank", claim.second}}}, result));
    return result.committed();
  };
  if (std::ranges::count_if(claims_, may_write) > 1)
    throw std::runtime_error("a lock has two holders");

  its_background.tick();  // Sweeps.
  const auto oldest =
      std::ranges::lower_bound(revisions_, recovered->storage_stats().history_floor);
  if (oldest == revisions_.end()) return;
  const Dump& then = history_.at(static_cast<std::size_t>(oldest - revisions_.begin()));
  for (const auto& [name, rows] : recovered.dump()) {
    if (name == "records") continue;  // A drop ends a watch.
    const auto earlier = then.find(name);
    Mirror mirror(name, recovered.index(name).options(),
                  earlier != then.end() ? earlier->second : Rows(), *oldest);
    must(mirror.catch_up(*recovered));
    if (!std::ranges::is_permutation(mirror.rows(), rows))
      throw std::runtime_error("the copy of " + name + " differs");
  }
}

void Workload::step(const TestDatabase& db, unsigned growth) {
  for (const auto& [name, options] : shapes()) {
    if (!model_.contains(name)) return create(db, name, options);
  }
  if (model_.at("loaded").rows().empty()) return bulk_load(db);
  const std::uint64_t roll = dice_.below(50);
  if (roll == 0) {
    attempt(
        db, [](Model& model) { model.erase("records"); },
        [&] { return db->drop_index("records"); });
  } else if (roll < 4) {
    const ModelRange range = dice_.range(shapes().at("tree"), true);
    attempt(
        db, [&](Model& model) { model.at("tree").erase(range); },
        [&] { return status(db->delete_range("tree", range.view())); });
  } else if (roll == 4) {
    attempt(
        db, [](Model& model) { model.at("loaded").erase({}); },
        [&] { return status(db->delete_range("loaded", {})); });
  } else if (roll < 7) {
    std::ignore = db->compact(roll == 5 ? "many" : "records");
  } else if (roll < 12 || claims_.empty()) {
    change_holder(db);
  } else if (roll < 17) {
    transfer(db);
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
  attempt(db, change, [&] {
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
      if (index.options().on || name == "accounts") continue;
      batch.use_index(name);
      for (std::uint64_t left = dice_.below(12); left > 0; --left) {
        const ModelOperation operation = dice_.operation(index, growth, time_);
        batch.add(operation.view(), operation.lifetime);
        index.run(operation, time_);
      }
    }
  };
  Answers answers;
  attempt(db, change, [&] { return db->apply(batch, answers); });
}

bool Workload::allows(const Dump& recovered, bool any_prefix) const {
  return recovered == answered() || std::ranges::count(in_doubt_, recovered) > 0 ||
         (any_prefix && std::ranges::count(history_, recovered) > 0);
}

}  // namespace keyleaf::testing
