// The other tests trust the checker. These plant one fault at a time, and expect it to be named.
#include <gmock/gmock.h>

#include "core/support/bare_index.h"
#include "index/bplus/descent.h"
#include "index/hash/bucket.h"
#include "index/hash/directory.h"
#include "index/heap/heap.h"

namespace keyleaf::testing {
namespace {

using index::Context;
using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using Node = index::Node<index::IntegerKeys>;
using Bucket = index::Bucket<index::IntegerKeys>;

const IndexOptions kTree{.order = 5};
const IndexOptions kHash{
    .kind = IndexKind::kHash, .order = 4, .hash_function = HashFunction::kLowBits};

void expect_found(const IndexOptions& options, const std::string& problem,
                  const std::function<void(Context&)>& plant) {
  BareIndex index(options, 60);
  ASSERT_THAT(index.problems(), IsEmpty());
  index.with_context(plant);
  EXPECT_THAT(index.problems(), Contains(HasSubstr(problem)));
}

Node leaf_of(Context& context, std::int64_t key) {
  return index::bplus::leaf_for<index::IntegerKeys>(context, key);
}

TEST(Inspection, FindsKeysOutOfOrder) {
  expect_found(kTree, "out of order", [](Context& c) { leaf_of(c, 30).insert(0, {.key = 31}); });
}

TEST(Inspection, FindsAKeyOnTheWrongSideOfASeparator) {
  expect_found(kTree, "separators exclude",
               [](Context& c) { leaf_of(c, 30).insert(0, {.key = 3}); });
}

TEST(Inspection, FindsAnUnderfullLeaf) {
  expect_found(kTree, "minimum fill", [](Context& c) { leaf_of(c, 30).erase(0); });
}

TEST(Inspection, FindsBrokenLeafLinks) {
  expect_found(kTree, "not linked", [](Context& c) { leaf_of(c, 30).set_next(PageId::kNone); });
  expect_found(kTree, "not linked", [](Context& c) { leaf_of(c, 30).set_previous(PageId::kNone); });
  expect_found(kTree, "links to another",
               [](Context& c) { leaf_of(c, 59).set_next(c.state.root); });
}

TEST(Inspection, FindsALeakedPage) {
  expect_found(kTree, "is leaked", [](Context& c) { c.pages.allocate(); });
}

TEST(Inspection, FindsAPageUsedTwice) {
  expect_found(kTree, "used twice", [](Context& c) {
    Node root = Node::fetch(c, c.state.root, c.state.depth - 1);
    root.set_first_child(root.child(1));
  });
}

TEST(Inspection, FindsALinkToAFreePage) {
  expect_found(kTree, "is free", [](Context& c) { c.pages.free(leaf_of(c, 30).id()); });
}

TEST(Inspection, FindsAWrongTotal) {
  expect_found(kTree, "says 61 records, but there are 60", [](Context& c) { ++c.state.records; });
}

TEST(Inspection, FindsAHeapRecordThatNoLeafLinksTo) {
  expect_found({.storage = Storage::kHeap}, "other records than the leaves",
               [](Context& c) { index::Heap(c).add("stray"); });
}

TEST(Inspection, FindsABrokenListOfHeapPages) {
  expect_found({.storage = Storage::kHeap}, "too soon",
               [](Context& c) { c.state.heap_with_room = {}; });
}

TEST(Inspection, FindsAKeyInTheWrongBucket) {
  expect_found(kHash, "does not hash to it", [](Context& c) {
    Bucket::fetch(c, index::hash::Directory(c).at(15)).append(1000, {}, {});
  });
}

TEST(Inspection, FindsADirectoryThatContradictsItsBuckets) {
  expect_found(kHash, "the directory contradicts", [](Context& c) {
    index::hash::Directory directory(c);
    directory.point(9, c.state.depth, directory.at(1));
    directory.point(1, c.state.depth, Bucket::create(c, 1).id());
  });
}

}  // namespace
}  // namespace keyleaf::testing
