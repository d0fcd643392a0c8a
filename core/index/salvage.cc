#include "index/salvage.h"

#include <algorithm>

#include "index/hash/bucket.h"
#include "index/stored_keys.h"
#include "index/tree/fill.h"
#include "index/value_store.h"

namespace keyleaf::index {
namespace {

constexpr int kSalvageStepPages = 64;

using RowsVisitor = std::function<void(const SlottedHeader&, std::span<const Row>)>;

template <typename Page>
void show_rows(const Page& page, const SlottedHeader& header, const RowsVisitor& visit) {
  std::vector<Row> rows;
  rows.reserve(page.count());
  for (Slot slot = 0; slot < page.count(); ++slot) {
    rows.push_back({Key(page.key(slot)), page.payload(slot)});
  }
  if (!rows.empty()) visit(header, rows);
}

template <typename Keys>
void show_rows_of(Context& context, PageId id, const RowsVisitor& visit) {
  storage::Page page = context.pages.fetch(id);
  const auto header = load<SlottedHeader>(page.data());
  if (header.type == PageType::kIntegerBucket || header.type == PageType::kByteBucket) {
    show_rows(Bucket<Keys>(context, std::move(page)), header, visit);
  } else if (header.type == PageType::kIntegerNode || header.type == PageType::kByteNode) {
    const Node<Keys> node(context, std::move(page), header.level);
    if (holds_records(context.layout, node)) show_rows(node, header, visit);
  }
}

// Shows a page's records to the visitor, if it has any.
void with_rows(Context& context, PageId id, const RowsVisitor& visit) {
  if (context.layout.key_type == KeyType::kInteger) {
    show_rows_of<IntegerKeys>(context, id, visit);
  } else {
    show_rows_of<ByteKeys>(context, id, visit);
  }
}

std::string quote_stored(const Layout& layout, Key stored) {
  std::string buffer;
  return quote(user_key(layout, stored, buffer));
}

}  // namespace

void add_problem(std::vector<std::string>& problems, std::string problem) {
  if (problems.size() >= limits::kMaxReportedProblems) return;
  if (std::ranges::find(problems, problem) == problems.end())
    problems.push_back(std::move(problem));
}

bool Salvage::attempt(const std::function<void()>& step) {
  const Result<> result = capture(step);
  if (result) return true;
  if (result.error().code != ErrorCode::kDataLoss) throw Fault(result.error());
  add_problem(losses_.problems, result.error().message);
  return false;
}

bool Salvage::next(Context& context, const Visitor& visit) {
  bool wanted = true;
  for (int step = 0; step < kSalvageStepPages && wanted; ++step) {
    if (!unread_.empty()) {
      survey(context, unread_.back());
      unread_.pop_back();
    } else if (!sources_.empty()) {
      const Source source = sources_.top();
      sources_.pop();
      wanted = drain(context, source, visit);
    }
  }
  if (!unread_.empty() || !sources_.empty()) return true;
  losses_.records = context.state.records - std::min(context.state.records, saved_);
  return false;
}

void Salvage::survey(Context& context, PageId id) {
  const auto enlist = [&](const SlottedHeader& /*page*/, std::span<const Row> rows) {
    sources_.push({OwnedKey(rows.front().key), id, 0});
  };
  if (!attempt([&] { with_rows(context, id, enlist); })) damaged_.insert(id);
}

bool Salvage::drain(Context& context, const Source& source, const Visitor& visit) {
  const bool is_ordered = context.layout.kind != IndexKind::kHash;
  ValueStore values(context);
  bool wanted = true;
  const auto take = [&](const SlottedHeader& page, std::span<const Row> rows) {
    if (source.slot == 0) note_gaps(context, page, rows);
    for (Slot slot = source.slot; slot < rows.size(); ++slot) {
      const Row& row = rows[slot];
      if (!wanted || (is_ordered && !sources_.empty() && sources_.top().key.view() < row.key)) {
        return sources_.push({OwnedKey(row.key), source.page, slot});
      }
      std::string_view value;
      if (attempt([&] { value = values.load(row.payload); })) {
        ++saved_;
        wanted = visit(row.key, value);
      } else {
        add_problem(losses_.problems, fmt::format("the value of key {} is lost",
                                                  quote_stored(context.layout, row.key)));
      }
    }
  };
  // The page is held, so that only its own damage is passed over, and not the visitor's trouble.
  std::optional<storage::Page> held;
  if (attempt([&] { held = context.pages.fetch(source.page); })) {
    with_rows(context, source.page, take);
  }
  return wanted;
}

void Salvage::note_gaps(const Context& context, const SlottedHeader& page,
                        std::span<const Row> rows) {
  if (context.layout.kind != IndexKind::kBPlus) return;
  const auto note = [&](std::string_view side, Key key) {
    add_problem(losses_.problems, fmt::format("records are missing {} key {}", side,
                                              quote_stored(context.layout, key)));
  };
  if (damaged_.contains(page.previous)) note("before", rows.front().key);
  if (damaged_.contains(page.next)) note("after", rows.back().key);
}

}  // namespace keyleaf::index
