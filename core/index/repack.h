// Fills an empty index from another of the same layout: a tree bottom-up, a hash by insertion.
// Stored keys are copied as they are, so resume tokens stay good.
#pragma once

#include <functional>

#include "index/context.h"
#include "index/salvage.h"

namespace keyleaf::index {

// Both call `go_on` now and then, which may fail to stop them.
void repack(Context& from, Context& into, const std::function<void()>& go_on);
// With what can be saved. A tree is left as by Tree::append(), and is yet to be finished.
void append_salvage(Salvage& salvage, Context& from, Context& into,
                    const std::function<void()>& go_on);
void finish_appending(Context& context);

}  // namespace keyleaf::index
