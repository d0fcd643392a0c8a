#pragma once

#include <functional>

#include "index/context.h"

namespace keyleaf::index {

// Copies every entry of an index into an empty one of the same layout: a tree bottom-up, a hash by
// insertion. It calls `go_on` now and then, which may fail to stop it.
void repack(Context& from, Context& into, const std::function<void()>& go_on);

}  // namespace keyleaf::index
