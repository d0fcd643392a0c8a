// Fills in a Sketch, within its limits.
#pragma once

#include <string>

#include "index/stored_keys.h"
#include "keyleaf/limits.h"
#include "keyleaf/sketch.h"

namespace keyleaf::index {

class Sketcher {
 public:
  Sketcher(const Layout& layout, const SketchLimits& limits, Sketch& sketch)
      : layout_(layout), limits_(limits), sketch_(sketch) {}

  const SketchLimits& limits() const { return limits_; }
  Sketch& sketch() { return sketch_; }

  // Counts the key, and lists it if there is room.
  void add_key(PageSketch& page, Key stored) {
    if (page.key_count++ >= limits_.keys || bytes_ >= limits::kMaxSketchBytes) return;
    const Key key = user_key(layout_, stored, buffer_);
    bytes_ += kBytesAroundKey + key.bytes().size();
    page.keys.emplace_back(key);
  }

 private:
  // More than an integer key and its child take in a message.
  static constexpr std::size_t kBytesAroundKey = 24;

  const Layout& layout_;
  const SketchLimits& limits_;
  Sketch& sketch_;
  std::size_t bytes_ = 0;
  std::string buffer_;
};

}  // namespace keyleaf::index
