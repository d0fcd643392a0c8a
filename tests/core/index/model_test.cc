// One model test for every kind of index. A failure prints the RC_PARAMS that reproduce it.
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>

#include "core/support/model.h"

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
        secondary_(shape.secondary) {
    database_.create("t", shape.options);
    if (secondary_) database_.create("s", *secondary_);
    if (is_tree() && dice_.below(2) == 0) bulk_load();
  }

  // Grows the index, churns it, and empties it.
  void run(unsigned rounds) {
    for (const unsigned growth : {95U, 50U, 5U}) {
      const Snapshot snapshot = must(database_->snapshot());
      const Rows frozen = model_.rows();
      for (unsigned round = 0; round < rounds; ++round) {
        run_batch(growth);
        if (is_tree()) compare_range("t", model_, dice_.range(model_.options(), round % 2 == 0));
        if (secondary_) compare_a_range_of_fields();
        if (is_tree() && dice_.below(8) == 0) erase(dice_.range(model_.options(), growth > 5));
        if (dice_.below(25) == 0) must(database_->compact());
        if (round % 4 == 0) compare_everything();
      }
      RC_ASSERT(read_all(must(snapshot.index("t"))) == frozen);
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
  static Options options_for(const Shape& shape) {
    Options options = on(std::make_shared<SimulatedFileSystem>());
    options.page_bytes = shape.page_bytes;
    options.cache_bytes = limits::kMinCachePages * shape.page_bytes;
    options.environment = system_environment();
    options.checkpoint_log_bytes = 200 * limits::kKiB;
    return options;
  }

  bool is_tree() const { return model_.options().kind != IndexKind::kHash; }

  void run_batch(unsigned growth) {
    Batch batch;
    batch.use_index("t");
    std::vector<ModelAnswer> expected;
    for (std::uint64_t left = 1 + dice_.below(120); left > 0; --left) {
      const ModelOperation operation = dice_.operation(model_, growth);
      batch.add(operation.view());
      expected.push_back(model_.run(operation));
    }
    Answers answers;
    must(database_->apply(batch, answers));
    RC_ASSERT(answers.size() == expected.size());
    for (std::size_t i = 0; i < expected.size(); ++i) {
      RC_ASSERT(ModelAnswer::of(answers[i]) == expected[i]);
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
    compare_range("s", model_.by_field(*secondary_->field),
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
  }

  TestDatabase database_;
  ModelIndex model_;
  Dice dice_;
  std::optional<IndexOptions> secondary_;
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
