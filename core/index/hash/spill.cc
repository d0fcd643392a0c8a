#include "index/hash/spill.h"

#include "index/tree/node.h"

namespace keyleaf::index::hash {

// On a copy of the state, which readers share.
template <typename Use>
IndexState Spill::with_tree(Use use) {
  Layout layout = context_.layout;
  layout.kind = IndexKind::kBPlus;
  if (layout.order != 0) layout.order = layout.max_entries + 1;
  IndexState state = context_.state;
  state.root = state.spill_root;
  state.depth = state.spill_depth;
  if (!empty() && (state.depth == 0 || state.depth > kMaxDepth)) fail_misplaced(state.root);

  Context context{context_.pages, layout, state, context_.counters};
  auto use_tree = [&](Structure& tree) { use(tree, context); };
  with_bplus_tree(context, Callback<Structure>(use_tree));
  return state;
}

void Spill::adopt(const IndexState& tree) {
  IndexState& state = context_.state;
  state.spill_root = tree.root;
  state.spill_depth = tree.depth;
  state.records = tree.records;
  state.record_pages = tree.record_pages;
  state.record_bytes = tree.record_bytes;
}

std::optional<Payload> Spill::find_in_tree(Key key) {
  std::optional<Payload> found;
  with_tree([&](Structure& tree, Context& /*context*/) {
    found = tree.seek(key, kNoLane);
    if (found) found->bytes = found_.assign(found->bytes);
  });
  return found;
}

void Spill::put(Key key, Payload payload) {
  adopt(with_tree([&](Structure& tree, Context& /*context*/) {
    if (empty()) tree.create();
    tree.seek(key, kNoLane);
    tree.put(payload);
  }));
}

void Spill::erase(Key key) {
  bool emptied = false;
  IndexState state = with_tree([&](Structure& tree, Context& context) {
    if (!tree.seek(key, kNoLane)) fail_misplaced(context.state.root);
    tree.erase();
    emptied = context.state.depth == 1 &&
              Node<IntegerKeys>::fetch(context, context.state.root, 0).count() == 0;
  });
  if (emptied) {
    context_.pages.free(std::exchange(state.root, PageId::kNone));
    state.depth = 0;
    --state.record_pages;
  }
  adopt(state);
}

bool Spill::scan(Cursor& cursor, const Structure::Visitor& visit) {
  if (empty()) return false;
  bool more = false;
  with_tree([&](Structure& tree, Context& /*context*/) { more = tree.scan(cursor, visit); });
  return more;
}

void Spill::check(Inspection& inspection) {
  if (!empty()) with_tree([&](Structure& tree, Context& /*context*/) { tree.check(inspection); });
}

}  // namespace keyleaf::index::hash
