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
};

std::vector<Shape> shapes() {
  std::vector<Shape> all;
  for (const auto& [kind_name, kind] :
       {std::pair{"bplus", IndexKind::kBPlus}, std::pair{"hash", IndexKind::kHash}}) {
    for (const std::uint32_t order : {0U, 3U, 4U, 5U}) {
      IndexOptions options{.kind = kind};
      if (order != 0) options.order = order;
      all.push_back({fmt::format("{}_int_order{}", kind_name, order), options});
      options.key_type = KeyType::kBytes;
      all.push_back({fmt::format("{}_bytes_order{}", kind_name, order), options});
    }
    all.push_back({fmt::format("{}_records", kind_name), {.kind = kind, .fields = 10}});
    all.push_back({fmt::format("{}_wide_records", kind_name), {.kind = kind, .fields = 1024}});
    all.push_back({fmt::format("{}_64k_pages", kind_name), {.kind = kind}, 65536});
  }
  IndexOptions low_bits{.kind = IndexKind::kHash, .hash_function = HashFunction::kLowBits};
  all.push_back({"hash_low_bits", low_bits});
  low_bits.order = 3;
  all.push_back({"hash_low_bits_order3", low_bits});
  return all;
}

// An index, through a cache that is too small for it, beside its model.
class Trial {
 public:
  Trial(const Shape& shape, std::uint64_t seed, std::uint64_t distinct_keys)
      : database_(options_for(shape)), model_(shape.options), dice_(seed, distinct_keys) {
    database_.create("t", shape.options);
  }

  // Grows the index, churns it, and empties it.
  void run(unsigned rounds) {
    for (const unsigned growth : {95U, 50U, 5U}) {
      const Snapshot snapshot = must(database_->snapshot());
      const Rows frozen = model_.rows();
      for (unsigned round = 0; round < rounds; ++round) {
        run_batch(growth);
        if (is_tree()) compare_a_range();
        if (is_tree() && dice_.below(8) == 0) erase(dice_.range(model_.options(), growth > 5));
        if (round % 4 == 0) compare_everything();
      }
      RC_ASSERT(read_all(must(snapshot.index("t"))) == frozen);
    }
    for (const auto& [key, value] : model_.rows()) {
      database_.erase("t", key);
      model_.run({Action::kDelete, key});
    }
    compare_everything();
    // A root, or a directory and two buckets.
    RC_ASSERT(database_.index("t").stats().pages == (is_tree() ? 1U : 3U));
  }

 private:
  static Options options_for(const Shape& shape) {
    Options options = on(std::make_shared<SimulatedFileSystem>());
    options.page_bytes = shape.page_bytes;
    options.cache_bytes = limits::kMinCachePages * shape.page_bytes;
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

  // Read in pages, each a new scan that resumes the last.
  void compare_a_range() {
    const ModelRange range = dice_.range(model_.options(), dice_.below(2) == 0);
    ScanOptions options{range.view(), dice_.below(2) == 0, 1 + dice_.below(150)};
    Rows rows;
    for (std::string token = "first"; !token.empty(); options.resume_token = token) {
      Scan scan = must(database_.index("t").scan(options));
      const Rows page = read_all(scan);
      token = scan.resume_token();
      RC_ASSERT(page.size() <= options.limit);
      RC_ASSERT(token.empty() || page.size() == options.limit);
      rows.insert(rows.end(), page.begin(), page.end());
    }
    if (options.reverse) std::ranges::reverse(rows);
    RC_ASSERT(rows == model_.rows(range));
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
