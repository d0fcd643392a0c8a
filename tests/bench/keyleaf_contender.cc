#include "bench/contenders.h"

namespace keyleaf::bench {
namespace {

class Keyleaf final : public Contender {
 public:
  Keyleaf(std::unique_ptr<Database> db, const IndexOptions& options)
      : db_(std::move(db)),
        index_(db_->index(db_->create_index(kDefaultIndex, options).value().name).value()),
        text_(options.key_type == KeyType::kBytes) {}

  std::size_t insert(Keys keys) override { return run(Action::kInsert, keys, Outcome::kInserted); }
  std::size_t erase(Keys keys) override { return run(Action::kDelete, keys, Outcome::kDeleted); }
  std::size_t search_together(Keys keys) override {
    return run(Action::kSearch, keys, Outcome::kFound);
  }

  std::size_t search(Keys keys) override {
    std::size_t right = 0;
    std::string value;
    for (const std::int64_t key : keys) {
      const Result<bool> found =
          text_ ? index_.search(Key(TextOf(key).view()), value) : index_.search(Key(key), value);
      if (found.value() && ValueOf::matches(key, value)) ++right;
    }
    return right;
  }

  std::size_t scan(Keys starts) override {
    std::size_t right = 0;
    const Scan::Visitor check = [&](Key key, Value value) {
      if (ValueOf::matches(key.integer(), value.bytes)) ++right;
      return true;
    };
    for (const std::int64_t start : starts) {
      Scan scan = index_.scan({.range = {Key(start)}, .limit = kScanRows}).value();
      while (scan.next(check).value()) {
      }
    }
    return right;
  }

  void settle() override { db_->checkpoint().value(); }

 private:
  std::size_t run(Action action, Keys keys, Outcome expected) {
    batch_.clear();
    batch_.set_outcomes_only(action != Action::kSearch);
    for (const std::int64_t key : keys) {
      const auto add = [&](Key stored) {
        if (action != Action::kInsert) return batch_.add({action, stored});
        batch_.add({action, stored, Value{ValueOf(key).view()}});
      };
      text_ ? add(Key(TextOf(key).view())) : add(Key(key));
    }
    db_->apply(batch_, answers_).value();
    std::size_t right = 0;
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const Answer answer = answers_[i];
      if (answer.outcome != expected) continue;
      if (action != Action::kSearch || ValueOf::matches(keys[i], answer.value->bytes)) ++right;
    }
    return right;
  }

  std::unique_ptr<Database> db_;
  Index index_;
  bool text_;
  Batch batch_;
  Answers answers_;
};

}  // namespace

std::unique_ptr<Database> open_database(const std::filesystem::path& directory,
                                        std::size_t cache_bytes) {
  return Database::open(
             {.directory = directory, .cache_bytes = cache_bytes, .sync = SyncMode::kNever})
      .value();
}

std::unique_ptr<Contender> make_keyleaf(const std::filesystem::path& directory,
                                        const IndexOptions& options, std::size_t cache_bytes) {
  return std::make_unique<Keyleaf>(open_database(directory, cache_bytes), options);
}

}  // namespace keyleaf::bench
