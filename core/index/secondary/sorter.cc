#include "index/secondary/sorter.h"

#include <algorithm>
#include <optional>

#include "index/page_type.h"
#include "index/slotted_page.h"
#include "index/stored_keys.h"

namespace keyleaf::index {
namespace {

struct SortPageHeader {
  PageType type = PageType::kSortRun;
  std::uint8_t zero = 0;
  std::uint16_t used = 0;
  PageId next = PageId::kNone;
};

using ItemSize = std::uint16_t;

class RunWriter {
 public:
  explicit RunWriter(Context& context)
      : context_(context), page_(context.pages.allocate()), first_(page_.id()) {}

  void add(std::string_view bytes) {
    const std::size_t room = cells_end(context_.layout.page_bytes) - sizeof header_ - header_.used;
    if (sizeof(ItemSize) + bytes.size() > room) {
      storage::Page next = context_.pages.allocate();
      header_.next = next.id();
      store(page_.edit(), std::exchange(header_, {}));
      page_ = std::move(next);
    }
    char* const at = page_.edit() + sizeof header_ + header_.used;
    store(at, static_cast<ItemSize>(bytes.size()));
    store_bytes(at + sizeof(ItemSize), bytes);
    header_.used = static_cast<std::uint16_t>(header_.used + sizeof(ItemSize) + bytes.size());
  }

  // Returns the run.
  PageId finish() {
    store(page_.edit(), header_);
    return first_;
  }

 private:
  Context& context_;
  storage::Page page_;
  PageId first_;
  SortPageHeader header_;
};

// It copies each page, since there may be more runs than the cache has frames.
class RunReader {
 public:
  RunReader(Context& context, PageId run) : context_(&context), next_(run) {}

  std::string_view current() const { return current_; }

  // Returns false at the end.
  bool advance() {
    while (offset_ == copy_.size()) {
      if (next_ == PageId::kNone) return false;
      take_page();
    }
    const auto size = load<ItemSize>(&copy_[offset_]);
    current_ = std::string_view(copy_).substr(offset_ + sizeof size, size);
    offset_ += sizeof size + current_.size();
    return true;
  }

 private:
  void take_page() {
    const PageId id = next_;
    {
      const storage::Page page = context_->pages.fetch(id);
      require_type(page, PageType::kSortRun);
      const auto header = load<SortPageHeader>(page.data());
      copy_.assign(page.data() + sizeof header, header.used);
      next_ = header.next;
    }
    context_->pages.free(id);
    offset_ = 0;
  }

  Context* context_;
  PageId next_;
  std::string copy_;
  std::size_t offset_ = 0;
  std::string_view current_;
};

}  // namespace

void Sorter::add(std::string_view bytes) {
  // Each has half of the memory. What is reserved and never touched costs none.
  const std::size_t half = memory_bytes_ / 2;
  bytes_.reserve(half);
  items_.reserve(half / sizeof(Item));
  if (bytes_.size() + bytes.size() > half || items_.size() == half / sizeof(Item)) {
    write_run([this](const Visitor& into) { drain_memory(into); });
  }
  items_.push_back({read_big_endian(bytes), static_cast<std::uint32_t>(bytes_.size()),
                    static_cast<std::uint32_t>(bytes.size())});
  bytes_.append(bytes);
}

void Sorter::drain_memory(const Visitor& visit) {
  std::ranges::sort(items_, [this](const Item& a, const Item& b) {
    return a.head != b.head ? a.head < b.head : bytes_of(a) < bytes_of(b);
  });
  for (const Item& item : items_) visit(bytes_of(item));
  items_.clear();
  bytes_.clear();
}

void Sorter::write_run(const std::function<void(const Visitor&)>& source) {
  RunWriter run(context_);
  source([&run](std::string_view bytes) { run.add(bytes); });
  runs_.push_back(run.finish());
}

void Sorter::merge(std::size_t runs, const Visitor& visit) {
  std::deque<RunReader> readers;
  std::vector<RunReader*> heap;
  for (; runs > 0; --runs, runs_.pop_front()) {
    RunReader& reader = readers.emplace_back(context_, runs_.front());
    if (reader.advance()) heap.push_back(&reader);
  }
  std::ranges::make_heap(heap, std::greater(), &RunReader::current);
  while (!heap.empty()) {
    std::ranges::pop_heap(heap, std::greater(), &RunReader::current);
    visit(heap.back()->current());
    if (heap.back()->advance()) {
      std::ranges::push_heap(heap, std::greater(), &RunReader::current);
    } else {
      heap.pop_back();
    }
  }
}

void Sorter::drain(const Visitor& visit) {
  if (runs_.empty()) return drain_memory(visit);
  write_run([this](const Visitor& into) { drain_memory(into); });
  std::vector<Item>().swap(items_);
  std::string().swap(bytes_);
  const std::size_t at_once = std::max<std::size_t>(2, memory_bytes_ / context_.layout.page_bytes);
  while (runs_.size() > at_once) write_run([&](const Visitor& into) { merge(at_once, into); });
  merge(runs_.size(), visit);
}

}  // namespace keyleaf::index
