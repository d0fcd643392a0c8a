// Keeps a secondary index in step with its base.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "index/context.h"

namespace keyleaf::index {

// Collects the base's changes, and applies them in runs so that their look-ups can interleave.
class SecondaryWriter {
 public:
  explicit SecondaryWriter(Context& secondary) : context_(secondary) {}

  // Of a record that is about to go or come, or both. An absent one is empty.
  void note(std::string_view going, std::string_view coming);
  void flush();

  // Enters every record of the base, into an index that is empty.
  void index_base(Context& base);

 private:
  struct Change {
    std::int64_t key;
    bool adds;
  };

  Context& context_;
  std::vector<Change> changes_;
};

}  // namespace keyleaf::index
