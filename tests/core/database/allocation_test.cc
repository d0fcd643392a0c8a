// A program of its own, because it replaces the global allocator in order to count.
#include <gtest/gtest.h>

#include <atomic>
#include <cstdlib>

#include "core/support/test_database.h"

namespace {
std::atomic<std::size_t> allocations = 0;
}

void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}

namespace keyleaf::testing {
namespace {

TEST(Allocation, DoesNotGrowWithTheNumberOfRecords) {
  constexpr std::int64_t kRecords = 16000;
  const std::string value(40, 'v');
  for (const IndexKind kind : {IndexKind::kBPlus, IndexKind::kHash}) {
    const TestDatabase db;
    db.create("default", {.kind = kind});
    const Index index = db.index("default");
    Batch batch;
    Answers answers;
    std::string found;
    const auto run = [&](Action action) {
      batch.clear();
      for (std::int64_t i = 0; i < kRecords; ++i) {
        batch.add({action, Key(i * 7919 % kRecords), Value{value}});
      }
      must(db->apply(batch, answers));
    };

    const std::size_t before = allocations;
    run(Action::kInsert);
    run(Action::kSearch);
    for (std::int64_t key = 0; key < kRecords; ++key) must(index.search(Key(key), found));
    Scan scan = must(index.scan({.any_order = true}));
    while (must(scan.next([](Key /*key*/, Value /*value*/) { return true; }))) {
    }
    run(Action::kDelete);
    EXPECT_GT(allocations - before, 0);
    EXPECT_LT(allocations - before, 200);
  }
}

}  // namespace
}  // namespace keyleaf::testing
