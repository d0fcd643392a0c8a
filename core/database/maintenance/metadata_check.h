// Verifies the stored blocks that are not pages: the headers, the manifest and the log.
#pragma once

#include <cstdint>

#include "database/store/store.h"
#include "storage/findings.h"

namespace keyleaf::database {

class MetadataCheck {
 public:
  // Takes one short step, during which no checkpoint may run. Returns whether there are more.
  bool step(Store& store, storage::Mend mend, storage::Findings& findings);

 private:
  enum class Stage : std::uint8_t { kHeaders, kManifest, kLog, kDone };

  Stage stage_ = Stage::kHeaders;
  storage::Manifest::Cursor cursor_;
};

}  // namespace keyleaf::database
