// Keeps a secondary index in step with its base.
#pragma once

#include <string>
#include <vector>

#include "index/context.h"
#include "index/secondary/entries.h"

namespace keyleaf::index {

// Collects the base's changes, and applies them in runs so that their look-ups can interleave.
class SecondaryWriter {
 public:
  explicit SecondaryWriter(Context& secondary) : context_(secondary) {}

  // Of a record that is about to go or come, or both. An absent one is null.
  void note(Key base_key, Document* going, Document* coming);
  void flush();

  // Whether another record already has one of the keys that this value would. The context's filter
  // says which records do not count.
  bool would_repeat(Key base_key, Document& coming);

 private:
  struct Change {
    std::string entry;
    bool adds;
  };

  Context& context_;
  Entries going_;
  Entries coming_;
  std::vector<Change> changes_;
};

}  // namespace keyleaf::index
