#include "core/support/bare_index.h"

#include "index/inspection.h"
#include "index/records.h"

namespace keyleaf::testing {

BareIndex::BareIndex(const IndexOptions& options, std::int64_t count)
    : pool_({.page_bytes = limits::kMinPageBytes,
             .cache_bytes = limits::kMiB,
             .version_bytes = limits::kMiB},
            nullptr),
      index_(std::make_shared<database::OpenIndex>(
          database::Definition{"bare", index::resolve(options)}, nullptr, limits::kMinPageBytes)) {
  index_->contents.owner = OwnerId{1};
  with_context([](index::Context& context) {
    index::with_structure(context, [](index::Structure& structure) { structure.create(); });
  });
  run([&](Batch& batch) {
    for (std::int64_t number = 0; number < count; ++number) {
      const std::string text = std::to_string(number);
      const std::string value(number % 7 == 6 ? 5000 : 20, 'v');
      const Key key = options.key_type == KeyType::kInteger ? Key(number) : Key(text);
      batch.add({Action::kInsert, key, Value{value}});
    }
  });
}

void BareIndex::with_context(const std::function<void(index::Context&)>& work) {
  database::Session session(pool_, *index_);
  work(session.context());
}

void BareIndex::run(const std::function<void(Batch&)>& fill) {
  Batch batch;
  fill(batch);
  Answers answers;
  with_context([&](index::Context& context) {
    index::with_records(context, [&](index::Records& records) {
      records.run(batch, {.end = batch.size()}, answers);
    });
  });
}

PageId BareIndex::end_of_pages() {
  return static_cast<PageId>(pool_.owners(pool_.snapshot(index_->contents.owner)->epoch()).size());
}

std::vector<std::string> BareIndex::problems() {
  const auto snapshot = pool_.snapshot(index_->contents.owner);
  const std::vector<OwnerId> owners = pool_.owners(snapshot->epoch());
  database::Session session(pool_, database::FrozenIndex(index_, {}), *snapshot,
                            storage::Fetch::kNormal);
  std::vector<std::string> found;
  const auto report = [&](std::string_view problem) { found.emplace_back(problem); };
  index::Inspection(session.context(), index_->contents.owner, owners, report, {}).run();
  return found;
}

}  // namespace keyleaf::testing
