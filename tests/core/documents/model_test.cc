// Documents and their indexes, beside a plain model. A failure prints the RC_PARAMS that reproduce
// it.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "core/support/documents.h"
#include "core/support/mirror.h"
#include "keyleaf/backup.h"

namespace keyleaf::testing {
namespace {

const std::map<std::string, IndexOptions>& secondaries() {
  using enum KeyType;
  static const std::map<std::string, IndexOptions> kSecondaries{
      {"age", {.order = 4, .on = "base", .path = "age"}},
      {"city", {.key_type = kBytes, .lazy_delete = true, .on = "base", .path = "home.city"}},
      {"email", {.key_type = kBytes, .on = "base", .path = "email", .unique = true}},
      {"number", {.kind = IndexKind::kBTree, .key_type = kFloat, .on = "base", .path = "age"}},
      {"tag", {.key_type = kBytes, .on = "base", .path = "tags", .unique = true}},
  };
  return kSecondaries;
}

class DocumentTrial {
 public:
  DocumentTrial(const IndexOptions& base, std::uint64_t seed) : dice_(seed, 150), model_(base) {
    model_.hold_documents();
    open();
    db_->create("base", base);
  }

  void run(unsigned steps) {
    for (; steps > 0; --steps) {
      const std::uint64_t roll = dice_.below(20);
      if (roll < 5) {
        create_or_drop();
      } else if (roll < 7) {
        let_time_pass();
      } else if (roll == 7) {
        upset();
      } else if (roll < 11) {
        run_transaction();
      } else {
        run_batch();
      }
      compare();
    }
    RC_ASSERT(db_->problems() == std::vector<std::string>{});
  }

 private:
  Options options() const {
    Options made = on(disk_, clock_);
    made.history_bytes = 16 * limits::kMiB;
    return made;
  }
  void open() { db_.emplace(options()); }

  // A unique index is refused exactly if two records share a key.
  void create_or_drop() {
    const auto& [name, shape] =
        *std::next(secondaries().begin(), static_cast<int>(dice_.below(secondaries().size())));
    if (mirrors_.contains(name)) {
      if (dice_.below(4) != 0) return;
      must((*db_)->drop_index(name));
      mirrors_.erase(name);
      return model_.remove_unique(shape);
    }
    const std::vector<Listing> wanted = listings_of(shape, model_.rows());
    const bool repeats = std::ranges::adjacent_find(wanted, {}, &Listing::key) != wanted.end();
    const Result<IndexInfo> created = (*db_)->create_index(name, shape);
    RC_ASSERT(created.has_value() == !(shape.unique && repeats));
    if (!created) return;
    if (shape.unique) model_.add_unique(shape);
    begin_mirror(name);
  }

  void begin_mirror(const std::string& name) {
    Mirror mirror(name, secondaries().at(name));
    must(mirror.start_again(**db_));
    mirrors_.insert_or_assign(name, std::move(mirror));
  }

  // With no sweep, so that expired records keep their entries.
  void let_time_pass() {
    time_.advance(std::chrono::hours(1));
    clock_->set_wall_error(time_.now);
    model_.expire(time_);
    is_swept_ = dice_.below(3) == 0;
    if (is_swept_) clock_->tick({});
  }

  void upset() {
    const std::uint64_t roll = dice_.below(4);
    if (roll == 0) {
      must((*db_)->compact());
    } else if (roll == 1) {
      const auto old = std::exchange(disk_, disk_->after_power_cut(0));
      open();
    } else if (roll == 2) {
      restore_a_backup();
    } else if (model_.options().kind != IndexKind::kHash) {
      const ModelRange range = dice_.range(model_.options(), true);
      RC_ASSERT(must((*db_)->delete_range("base", range.view())) == model_.erase(range));
    }
  }

  void restore_a_backup() {
    Backup backup(must((*db_)->snapshot()));
    std::string file;
    std::string piece;
    for (bool more = true; more; file += piece) more = must(backup.next(piece));
    db_.reset();
    disk_ = std::make_shared<SimulatedFileSystem>();
    disk_->put("backups/file", file);
    must(restore("backups/file", options()));
    open();
    for (const auto& [name, shape] : secondaries()) {
      if (mirrors_.contains(name)) begin_mirror(name);
    }
  }

  void run_batch() {
    Batch batch;
    batch.use_index("base");
    std::vector<ModelAnswer> expected;
    for (std::uint64_t left = dice_.below(30); left > 0; --left) {
      const ModelOperation operation = dice_.operation(model_, 70, time_);
      batch.add(operation.view(), operation.lifetime);
      expected.push_back(model_.run(operation, time_));
    }
    Answers answers;
    must((*db_)->apply(batch, answers));
    for (std::size_t i = 0; i < expected.size(); ++i) {
      RC_ASSERT(ModelAnswer::of(answers[i]) == expected[i]);
    }
  }

  // Of plain inserts, which only a unique index can stop.
  void run_transaction() {
    Transaction transaction;
    transaction.operations.use_index("base");
    ModelIndex after = model_;
    std::optional<std::size_t> refused;
    for (std::size_t position = 0; position < 4; ++position) {
      ModelOperation operation = dice_.operation(model_, 100);
      operation.action = Action::kInsert;
      transaction.operations.add(operation.view());
      if (after.run(operation).outcome == Outcome::kNotUnique && !refused) refused = position;
    }
    TransactionResult result;
    must((*db_)->apply(transaction, result));
    RC_ASSERT(result.failed_operation == refused);
    if (!refused) model_ = std::move(after);
  }

  void compare() {
    const Rows base = model_.rows();
    RC_ASSERT(read_all(db_->index("base")) == base);
    for (auto& [name, mirror] : mirrors_) {
      const IndexOptions& shape = secondaries().at(name);
      const std::vector<Listing> wanted = listings_of(shape, base);
      const Index index = db_->index(name);
      RC_ASSERT(read_listings(index) == wanted);
      if (!wanted.empty()) compare_part(name, wanted);
      if (!is_swept_) continue;
      must(mirror.catch_up(**db_));
      RC_ASSERT(std::ranges::is_permutation(mirror.rows(), read_all(index)));
      const auto has_no_key = [&](const Row& row) { return keys_of(shape, row.second).empty(); };
      RC_ASSERT(std::cmp_equal(index.stats().left_out, std::ranges::count_if(base, has_no_key)));
      RC_ASSERT(index.info().records == wanted.size());
    }
  }

  // A range backwards from one key to another, and a search for the first.
  void compare_part(const std::string& name, const std::vector<Listing>& all) {
    const std::size_t low = dice_.below(all.size());
    const TestKey& start = all[low].key;
    const TestKey& end = all[low + dice_.below(all.size() - low)].key;
    const std::vector<Listing> part(
        std::ranges::find(all.rbegin(), all.rend(), end, &Listing::key),
        std::make_reverse_iterator(std::ranges::find(all, start, &Listing::key)));
    RC_ASSERT(read_listings(db_->index(name), {{view(start), view(end)}, true}) == part);

    Batch search;
    search.use_index(name);
    search.add({Action::kSearch, view(start)});
    Answers answers;
    must((*db_)->apply(search, answers));
    RC_ASSERT(own(answers[0].base_key.value()) == part.back().base_key);
    RC_ASSERT(db_->get(name, start) == part.back().value);
  }

  Dice dice_;
  ModelIndex model_;
  ModelClock time_;
  bool is_swept_ = true;
  std::shared_ptr<SimulatedFileSystem> disk_ = std::make_shared<SimulatedFileSystem>();
  std::shared_ptr<ManualEnvironment> clock_ = std::make_shared<ManualEnvironment>();
  std::optional<TestDatabase> db_;
  std::map<std::string, Mirror> mirrors_;  // Of the secondary indexes that exist.
};

class DocumentModel : public ::testing::TestWithParam<IndexOptions> {};

TEST_P(DocumentModel, IndexesAgreeWithWhatTheDocumentsSay) {
  EXPECT_TRUE(rc::check([] {
    const auto seed = *rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<std::uint64_t>()));
    DocumentTrial(GetParam(), seed).run(*rc::gen::resize(100, rc::gen::inRange(1U, 150U)));
  }));
}

INSTANTIATE_TEST_SUITE_P(
    Bases, DocumentModel,
    ::testing::Values(IndexOptions{}, IndexOptions{.key_type = KeyType::kBytes},
                      IndexOptions{.kind = IndexKind::kHash, .key_type = KeyType::kBytes},
                      IndexOptions{.kind = IndexKind::kBTree},
                      IndexOptions{.storage = Storage::kHeap}),
    [](const auto& shape) { return std::to_string(shape.index); });

}  // namespace
}  // namespace keyleaf::testing
