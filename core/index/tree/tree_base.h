// What the B+ tree and the classic B-tree do alike.
#pragma once

#include "index/sketcher.h"
#include "index/structure.h"
#include "index/tree/builder.h"

namespace keyleaf::index {

template <typename Keys>
class TreeBase : public Tree {
 public:
  explicit TreeBase(Context& context)
      : context_(context),
        state_(context.state),
        reshaper_(context),
        balancer_(context, reshaper_),
        builder_(context, reshaper_) {}

  void create() final {
    state_.root = reshaper_.create(0).id();
    state_.depth = 1;
  }

  void append(Key key, Payload payload, double fill) final {
    const Entry<Keys> entry{Keys::view(key), payload};
    builder_.append(entry, fill);
    count_in(entry);
  }

  void finish_appending() final { builder_.finish(); }

  // Breadth first. The leftmost nodes of a level are children of the leftmost of the one above.
  void sketch(Sketcher& sketcher) final {
    const SketchLimits& limits = sketcher.limits();
    std::vector<PageId> ids{state_.root};
    bool cut_off = false;
    for (unsigned shown = 0; shown < std::min(state_.depth, limits.levels); ++shown) {
      cut_off = cut_off || ids.size() > limits.width;
      ids.resize(std::min<std::size_t>(ids.size(), limits.width));
      LevelSketch& level = sketcher.sketch().levels.emplace_back(LevelSketch{.cut_off = cut_off});
      for (const PageId id : std::exchange(ids, {})) {
        const auto node = Node<Keys>::fetch(context_, id, state_.depth - 1 - shown);
        PageSketch& page = level.pages.emplace_back(PageSketch{
            .id = number(id), .previous = number(node.previous()), .next = number(node.next())});
        for (Slot slot = 0; slot < node.count(); ++slot)
          sketcher.add_key(page, Key(node.key(slot)));
        for (Slot child = 0; !node.is_leaf() && child <= node.count(); ++child) {
          if (child <= page.keys.size()) page.children.push_back(number(node.child(child)));
          if (ids.size() <= limits.width) ids.push_back(node.child(child));
        }
      }
    }
  }

 protected:
  // Records are accounted for by their size in a leaf, wherever they are.
  void count_in(const Entry<Keys>& entry) {
    ++state_.records;
    state_.record_bytes += Node<Keys>::bytes_in_leaf(entry);
  }

  void count_out(const Entry<Keys>& entry) {
    --state_.records;
    state_.record_bytes -= Node<Keys>::bytes_in_leaf(entry);
  }

  Context& context_;
  IndexState& state_;
  Reshaper<Keys> reshaper_;
  Balancer<Keys> balancer_;

 private:
  Builder<Keys> builder_;
};

}  // namespace keyleaf::index
