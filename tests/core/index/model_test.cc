// One model test for every kind of index. A failure prints the RC_PARAMS that reproduce it.
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <set>
#include <thread>

#include <algorithm>

#include "core/support/mirror.h"
#include "core/support/stepped_clock.h"

namespace keyleaf::testing {
namespace {

struct Shape {
  std::string name;
  IndexOptions options;
  std::size_t page_bytes = 4096;
  // The options of a secondary index on it, if it is to have one.
  std::optional<IndexOptions> secondary;
};

// Each key type, by bytes and at each order.
void add_grid(std::vector<Shape>& all, std::string_view name, IndexOptions options,
              std::initializer_list<std::uint32_t> orders) {
  for (const std::uint32_t order : orders) {
    options.order = order == 0 ? std::nullopt : std::optional(order);
    options.key_type = KeyType::kInteger;
    all.push_back({fmt::format("{}_int_order{}", name, order), options});
    options.key_type = KeyType::kBytes;
    all.push_back({fmt::format("{}_bytes_order{}", name, order), options});
  }
}

std::vector<Shape> shapes() {
  using enum IndexKind;
  std::vector<Shape> all;
  add_grid(all, "bplus", {}, {0, 3, 4, 5});
  add_grid(all, "hash", {.kind = kHash}, {0, 3, 4, 5});
  add_grid(all, "btree", {.kind = kBTree}, {0, 4, 6});
  add_grid(all, "duplicates", {.duplicates = true}, {0, 3, 4, 5});
  add_grid(all, "heap", {.storage = Storage::kHeap}, {0, 3});
  add_grid(all, "lazy_bplus", {.lazy_delete = true}, {0, 3});
  add_grid(all, "lazy_btree", {.kind = kBTree, .lazy_delete = true}, {0, 4});
  for (const auto& [name, kind] :
       {std::pair{"bplus", kBPlus}, {"hash", kHash}, {"btree", kBTree}}) {
    IndexOptions secondary{.kind = kind == kBTree ? kBTree : kBPlus, .on = "t", .field = 3};
    if (kind != kHash) secondary.order = 4;
    all.push_back({fmt::format("{}_records", name), {.kind = kind, .fields = 10}, 4096, secondary});
    all.push_back({fmt::format("{}_wide_records", name), {.kind = kind, .fields = 1024}});
    all.push_back({fmt::format("{}_64k_pages", name), {.kind = kind}, 65536});
  }
  all.push_back(
      {"everything",
       {.fields = 5, .duplicates = true, .storage = Storage::kHeap, .lazy_delete = true}});
  IndexOptions low_bits{.kind = kHash, .hash_function = HashFunction::kLowBits};
  all.push_back({"hash_low_bits", low_bits});
  low_bits.order = 3;
  all.push_back({"hash_low_bits_order3", low_bits});
  return all;
}

// An index, through a cache that is too small for it, beside its model.
class Trial {
 public:
  Trial(const Shape& shape, std::uint64_t seed, std::uint64_t distinct_keys)
      : database_(options_for(shape)),
        model_(shape.options),
        dice_(seed, distinct_keys),
        secondary_(shape.secondary),
        is_timed_(dice_.below(2) == 0) {
    database_.create("t", shape.options);
    mirrors_.emplace("t", Mirror("t", shape.options));
    if (secondary_) {
      database_.create("s", *secondary_);
      mirrors_.emplace("s", Mirror("s", *secondary_));
    }
    if (is_tree() && dice_.below(2) == 0) bulk_load();
  }

  // Grows the index, churns it, and empties it.
  void run(unsigned rounds) {
    for (const unsigned growth : {95U, 50U, 5U}) {
      const Snapshot snapshot = must(database_->snapshot());
      const Rows frozen = model_.rows();
      for (unsigned round = 0; round < rounds; ++round) {
        if (is_timed_) let_time_pass();
        run_batch(growth);
        run_transaction(growth);
        if (is_tree()) compare_range("t", model_, dice_.range(model_.options(), round % 2 == 0));
        if (secondary_) compare_a_range_of_fields();
        if (is_tree() && dice_.below(8) == 0) erase(dice_.range(model_.options(), growth > 5));
        if (dice_.below(25) == 0) must(database_->compact());
        if (round % 4 == 0) compare_everything();
      }
      RC_ASSERT(read_all(must(snapshot.index("t"))) == frozen);
      compare_mirrors();
    }
    for (const auto& [key, value] : model_.rows()) {
      database_.erase("t", key);
      model_.run({Action::kDelete, key});
    }
    compare_everything();
    if (model_.options().lazy_delete) must(database_->compact("t"));
    // A root, or a directory and two buckets.
    RC_ASSERT(database_.index("t").stats().pages == (is_tree() ? 1U : 3U));
  }

 private:
  Options options_for(const Shape& shape) const {
    Options options = on(std::make_shared<SimulatedFileSystem>());
    options.page_bytes = shape.page_bytes;
    options.cache_bytes = limits::kMinCachePages * shape.page_bytes;
    options.environment = clock_;
    options.checkpoint_log_bytes = 200 * limits::kKiB;
    return options;
  }

  bool is_tree() const { return model_.options().kind != IndexKind::kHash; }

  // Runs them on the model too, and gives its answers.
  std::vector<ModelAnswer> add_operations(Batch& batch, ModelIndex& model, std::uint64_t count,
                                          unsigned growth) {
    batch.use_index("t");
    std::vector<ModelAnswer> expected;
    for (; count > 0; --count) {
      const ModelOperation operation =
          is_timed_ ? dice_.operation(model, growth, time_) : dice_.operation(model, growth);
      batch.add(operation.view(), operation.lifetime);
      expected.push_back(model.run(operation, time_));
    }
    return expected;
  }

  static void compare_answers(const Answers& answers, const std::vector<ModelAnswer>& expected) {
    RC_ASSERT(answers.size() == expected.size());
    for (std::size_t i = 0; i < expected.size(); ++i)
      RC_ASSERT(ModelAnswer::of(answers[i]) == expected[i]);
  }

  void run_batch(unsigned growth) {
    Batch batch;
    const std::vector<ModelAnswer> expected =
        add_operations(batch, model_, 1 + dice_.below(120), growth);
    Answers answers;
    must(database_->apply(batch, answers));
    compare_answers(answers, expected);
  }

  // Its checks are of what was there before another write, which may or may not have touched that.
  void run_transaction(unsigned growth) {
    const TestKey key = dice_.operation(model_, growth).key;
    const ModelRange range = dice_.range(model_.options(), true);
    const auto look = [&] {
      std::vector<std::string> values = model_.get(key);
      values.resize(std::min<std::size_t>(values.size(), 1));
      return std::pair(values, is_tree() ? model_.rows(range) : Rows());
    };
    const auto seen = look();
    KeyCheck of_key{"t", view(key), Presence::kAbsent};
    if (!seen.first.empty()) of_key.expected = Value{seen.first.front()};
    Transaction transaction{.checks = {of_key}};
    ReadDigest digest;
    for (const auto& [its_key, value] : seen.second) digest.add(view(its_key), Value{value});
    if (is_tree()) transaction.checks.emplace_back(RangeCheck{"t", range.view(), digest});
    if (dice_.below(2) == 0) run_batch(growth);

    const bool passes = look() == seen;
    ModelIndex changed = model_;
    ModelIndex untouched = model_;
    Batch& batch = passes ? transaction.operations : transaction.otherwise;
    const std::vector<ModelAnswer> expected =
        add_operations(batch, changed, dice_.below(5), growth);
    add_operations(passes ? transaction.otherwise : transaction.operations, untouched, 2, growth);
    TransactionResult result;
    must(database_->apply(transaction, result));
    RC_ASSERT(result.failed_checks.empty() == passes);
    RC_ASSERT(result.failed_operation == first_failure(batch, expected));
    if (result.failed_operation) return;
    compare_answers(result.answers, expected);
    model_ = std::move(changed);
  }

  static std::optional<std::size_t> first_failure(const Batch& batch,
                                                  const std::vector<ModelAnswer>& answers) {
    using enum Outcome;
    for (std::size_t i = 0; i < answers.size(); ++i) {
      const Outcome outcome = answers[i].outcome;
      const bool may_miss =
          batch[i].action == Action::kSearch || batch[i].action == Action::kDelete;
      if (outcome == kNotFound
              ? !may_miss
              : std::set{kExists, kMismatch, kNotANumber, kNoLease}.contains(outcome))
        return i;
    }
    return std::nullopt;
  }

  // The sweep runs beside all this, so reads meet expired keys both before and after it.
  void let_time_pass() {
    constexpr std::chrono::minutes kTtl(150);
    const std::chrono::minutes time(30 * dice_.below(3));
    clock_->advance(time);
    time_.advance(time);
    LeaseRequest request{.ttl = kTtl};
    if (!time_.leases.empty() && dice_.below(2) == 0) {
      request = {dice_.below(2) == 0 ? LeaseAction::kRenew : LeaseAction::kRevoke,
                 time_.leases.begin()->first};
    }
    if (dice_.below(2) == 0) {
      const LeaseId lease = must(database_->apply(request)).lease;
      time_.leases[lease] = time_.now + kTtl;
      if (request.action == LeaseAction::kRevoke) time_.leases.erase(lease);
    }
    model_.expire(time_);
    if (dice_.below(2) == 0) compare_everything();
  }

  void compare_mirrors() {
    while (database_->is_clock_behind() || database_->storage_stats().unswept_keys > 0)
      std::this_thread::yield();
    for (auto& [name, mirror] : mirrors_) {
      Rows rows = read_all(database_.index(name));
      must(mirror.catch_up(*database_));
      if (name == "s") std::ranges::sort(rows);
      RC_ASSERT(mirror.rows() == rows);
    }
  }

  // In several pieces, of records that random operations have made.
  void bulk_load() {
    for (std::uint64_t left = dice_.below(1500); left > 0; --left) {
      model_.run(dice_.operation(model_, 100));
    }
    BulkLoad load = must(database_->bulk_load("t", 0.5 + static_cast<double>(dice_.below(6)) / 10));
    Batch piece;
    for (const auto& [key, value] : model_.rows()) {
      piece.add({Action::kInsert, view(key), Value{value}});
      if (dice_.below(50) != 0) continue;
      must(load.add(piece));
      piece.clear();
    }
    must(load.add(piece));
    RC_ASSERT(must(load.commit()) == model_.rows().size());
    compare_everything();
  }

  void compare_a_range_of_fields() {
    const auto first = static_cast<std::int64_t>(dice_.below(24)) - 12;
    compare_range("s", model_.secondary(*secondary_),
                  {first, first + static_cast<std::int64_t>(dice_.below(8))});
  }

  // Read in pages, each a new scan that resumes the last.
  void compare_range(std::string_view index, const ModelIndex& model, const ModelRange& range) {
    ScanOptions options{range.view(), dice_.below(2) == 0, 1 + dice_.below(150)};
    Rows rows;
    for (std::string token = "first"; !token.empty(); options.resume_token = token) {
      Scan scan = must(database_.index(index).scan(options));
      const Rows page = read_all(scan);
      token = scan.resume_token();
      RC_ASSERT(page.size() <= options.limit);
      RC_ASSERT(token.empty() || page.size() == options.limit);
      rows.insert(rows.end(), page.begin(), page.end());
    }
    if (options.reverse) std::ranges::reverse(rows);
    RC_ASSERT(rows == model.rows(range));
  }

  void erase(const ModelRange& range) {
    RC_ASSERT(must(database_->delete_range("t", range.view())) == model_.erase(range));
  }

  void compare_everything() {
    RC_ASSERT(database_.problems() == std::vector<std::string>{});
    RC_ASSERT(read_all(database_.index("t")) == model_.rows());
    RC_ASSERT(database_.index("t").info().records == model_.rows().size());
  }

  std::shared_ptr<SteppedClock> clock_ = std::make_shared<SteppedClock>();
  TestDatabase database_;
  ModelIndex model_;
  Dice dice_;
  std::optional<IndexOptions> secondary_;
  bool is_timed_;  // Whether it uses lifetimes and counters.
  ModelClock time_;
  std::map<std::string, Mirror> mirrors_;
};

class IndexModel : public ::testing::TestWithParam<Shape> {};

TEST_P(IndexModel, AgreesWithAMapAndKeepsItsInvariants) {
  EXPECT_TRUE(rc::check([] {
    const auto seed = *rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<std::uint64_t>()));
    const auto distinct_keys = *rc::gen::element<std::uint64_t>(12, 300, 1500);
    Trial(GetParam(), seed, distinct_keys).run(*rc::gen::resize(100, rc::gen::inRange(1U, 30U)));
  }));
}

INSTANTIATE_TEST_SUITE_P(Shapes, IndexModel, ::testing::ValuesIn(shapes()),
                         [](const auto& shape) { return shape.param.name; });

}  // namespace
}  // namespace keyleaf::testing
