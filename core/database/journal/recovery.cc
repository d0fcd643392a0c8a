#include "database/journal/recovery.h"

namespace keyleaf::database {

storage::LogContents recover(Store& store, Applier& applier, UnfinishedLoads loads) {
  storage::PageFile& page_file = *store.page_file;
  const Lsn checkpoint = page_file.header().lsn;
  const storage::LogFiles files = store.log_files();
  storage::check_log_headers(files, checkpoint);
  page_file.settle();

  CommandDecoder decoder;
  const auto replayed = storage::read_log(
      files, checkpoint, [&](std::string_view payload, const storage::LogEnd& /*start*/) {
        const Command command = decoder.decode(payload);
        const Result<Plan> plan = capture([&] { return applier.plan(command); });
        if (!plan) {
          fail(ErrorCode::kDataLoss, "the log does not fit the checkpoint: {}",
               plan.error().message);
        }
        applier.apply(command, *plan);
      });
  if (loads == UnfinishedLoads::kAbandon) {
    for (const auto& [load, twin] : store.catalogue.loads()) applier.abandon_load(load);
  }
  for (const IndexPointer& index : store.catalogue.all()) index->statistics.counters(Reset::kYes);

  if (replayed.end.last != checkpoint) {
    store.health.tell(Severity::kInfo,
                      fmt::format("replayed {} log records, {} bytes",
                                  number(replayed.end.last) - number(checkpoint), replayed.bytes));
  }
  if (replayed.torn_bytes > 0) {
    store.health.tell(Severity::kWarning,
                      fmt::format("dropped {} bytes of an unfinished write at the end of {}",
                                  replayed.torn_bytes, files.path(replayed.end.segment).string()));
  }
  return replayed;
}

}  // namespace keyleaf::database
