// The hash's directory: an array of 2^global_depth bucket ids. It is stored as a shallow radix tree
// of pages, so that it is cached, versioned and checkpointed like everything else.
//
//   directory page:  | type | 7 zero bytes | page id u32 ... |
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "index/context.h"
#include "index/page_type.h"

namespace keyleaf::index::hash {

class Directory {
 public:
  explicit Directory(Context& context)
      : context_(context), fanout_((context.layout.page_bytes - kHeaderBytes) / sizeof(PageId)) {}

  std::uint64_t size() const { return std::uint64_t{1} << context_.state.depth; }

  PageId at(std::uint64_t entry) const {
    return load<PageId>(page_of(entry).data() + offset_of(entry));
  }
  void prefetch(std::uint64_t entry) const;
  // Points every entry whose low `depth` bits are `pattern` at the bucket.
  void point(std::uint64_t pattern, unsigned depth, PageId bucket);
  // Whether no earlier entry has the same bucket.
  bool is_first_for_its_bucket(std::uint64_t entry) const;

  // At global depth 1.
  void create(PageId even, PageId odd);
  // [A B] becomes [A B A B], and back.
  void double_up();
  void halve();

  // One record that comes and goes can split a bucket and merge it again, and each of those may
  // rewrite the whole directory. So every entry written adds to a debt, of which each write to the
  // hash repays some, and buckets merge only while the debt is in proportion to the records.
  // Ordinary growth and shrinkage stay far from that.
  void repay() {
    context_.state.directory_debt -= std::min(context_.state.directory_debt, kRepayment);
  }
  bool is_overworked() const {
    return context_.state.directory_debt > kCredit + kCreditPerRecord * context_.state.records;
  }

  // The directory's own pages. It descends only into those that `enter` accepts.
  std::vector<PageId> pages(const std::function<bool(PageId)>& enter) const;

 private:
  static constexpr std::size_t kHeaderBytes = 8;
  // In entries.
  static constexpr std::uint64_t kRepayment = 256;
  static constexpr std::uint64_t kCredit = 1U << 20U;
  static constexpr std::uint64_t kCreditPerRecord = 32;

  static std::size_t pointer_offset(std::uint64_t pointer) {
    return kHeaderBytes + pointer * sizeof(PageId);
  }

  // The number of entries under one pointer of the root.
  std::uint64_t root_span() const {
    std::uint64_t span = 1;
    while (span * fanout_ < size()) span *= fanout_;
    return span;
  }

  storage::Page page_of(std::uint64_t entry) const {
    storage::Page page = context_.pages.fetch(context_.state.root);
    for (std::uint64_t span = root_span();; span /= fanout_) {
      require_type(page, PageType::kDirectory);
      if (span == 1) return page;
      page.turn_to(load<PageId>(page.data() + pointer_offset(entry / span)));
      entry %= span;
    }
  }

  std::size_t offset_of(std::uint64_t entry) const { return pointer_offset(entry % fanout_); }
  // Writes ids into as many new pages as they need, and returns those.
  std::vector<PageId> write_level(std::uint64_t count,
                                  const std::function<PageId(std::uint64_t)>& id_at);
  void resize(unsigned depth);

  Context& context_;
  std::uint64_t fanout_;
};

}  // namespace keyleaf::index::hash
