#include "database/maintenance/metadata_check.h"

#include "storage/log/log_parity.h"

namespace keyleaf::database {

bool MetadataCheck::step(Store& store, storage::Mend mend, storage::Findings& findings) {
  switch (stage_) {
    case Stage::kHeaders:
      stage_ = Stage::kManifest;
      store.page_file->verify_headers(mend, findings);
      break;
    case Stage::kManifest:
      if (!store.manifest->verify(cursor_, mend, findings)) stage_ = Stage::kLog;
      break;
    case Stage::kLog:
      stage_ = Stage::kDone;
      storage::verify_log(store.log_files(), store.page_file->header().lsn, mend, findings);
      break;
    case Stage::kDone: break;
  }
  return stage_ != Stage::kDone;
}

}  // namespace keyleaf::database
