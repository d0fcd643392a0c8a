#include "database/maintenance/check.h"

#include "database/apply/command.h"
#include "database/maintenance/metadata_check.h"
#include "index/inspection.h"
#include "index/keys.h"
#include "index/salvage.h"
#include "storage/log/log_reader.h"

namespace keyleaf {
namespace database {
namespace {

void add_problem(CheckReport& report, std::string problem) {
  index::add_problem(report.problems, std::move(problem));
}

// Returns the step's damage as a problem, and lets any other error through.
void attempt(CheckReport& report, const std::function<void()>& step) {
  const Result<> result = capture(step);
  if (result) return;
  if (result.error().code != ErrorCode::kDataLoss) throw Fault(result.error());
  add_problem(report, result.error().message);
}

void check_index(const FrozenCatalogue& catalogue, const FrozenIndex& frozen,
                 std::span<const OwnerId> owners, const std::stop_token& stop,
                 CheckReport& report) {
  const auto report_problem = [&](std::string_view problem) {
    add_problem(report,
                fmt::format("index {}: {}", index::quote(frozen.index->definition.name), problem));
  };
  ++report.indexes;
  if (frozen.contents.is_quarantined())
    return add_problem(report, frozen.contents.unreadable->message);
  if (frozen.contents.unreadable) return report_problem(frozen.contents.unreadable->message);
  if (frozen.base_contents.unreadable) return;  // Its base says why.
  Session session = catalogue.session(frozen, storage::Fetch::kScan);
  session.leave_uncounted();
  index::Inspection inspection(session.context(), frozen.contents.owner, owners, report_problem,
                               stop);
  const index::IndexState& found = inspection.run();
  report.pages += found.pages;
  report.records += found.records;
}

// `hold` keeps checkpoints away for one step.
void check_metadata(Store& store, CheckReport& report,
                    const std::function<std::unique_lock<std::mutex>()>& hold) {
  MetadataCheck metadata;
  for (bool more = true; more;) {
    const auto held = hold();
    storage::Findings findings;
    more = metadata.step(store, storage::Mend::kNo, findings);
    for (std::string& damage : findings.damaged) add_problem(report, std::move(damage));
  }
}

void check_unreplayed_log(const Store& store, CheckReport& report) {
  const Lsn checkpoint = store.page_file->header().lsn;
  CommandDecoder decoder;
  const storage::LogContents log = storage::read_log(
      store.log_files(), checkpoint,
      [&](std::string_view payload, const storage::LogEnd& /*start*/) { decoder.decode(payload); },
      [&](const storage::LogGap& gap) { add_problem(report, gap.description); });
  const std::string path = store.log_files().path(log.end.segment);
  if (log.has_damaged_header) add_problem(report, path + ": the header is damaged");
  if (log.torn_bytes > 0) {
    report.warnings.push_back(
        fmt::format("the next start will drop {} bytes of an unfinished write at the end of {}",
                    log.torn_bytes, path));
  }
  if (log.bytes == 0) return;
  store.health.tell(Severity::kInfo,
                    fmt::format("the counts leave out {} log records that await replay",
                                number(log.end.last) - number(checkpoint)));
}

}  // namespace

void check_files(Store& store, Journal& journal, const std::stop_token& stop, CheckReport& report) {
  if (!store.page_file) return;
  if (!store.page_file->is_in_place()) {
    return add_problem(report, store.page_file->path().string() +
                                   " has been deleted or replaced (take a backup now)");
  }
  check_metadata(store, report, [&] {
    if (stop.stop_requested()) fail(ErrorCode::kCancelled, "the check was cancelled");
    return journal.pause_checkpoints();
  });
}

CheckReport check(const FrozenCatalogue& catalogue, std::optional<std::string_view> name,
                  const std::stop_token& stop) {
  CheckReport report;
  const std::vector<OwnerId> owners = catalogue.pool().owners(catalogue.pages().epoch());
  if (name) {
    const FrozenIndex* const frozen = catalogue.require(*name);
    if (frozen != nullptr) check_index(catalogue, *frozen, owners, stop, report);
    return report;
  }
  for (const FrozenIndex& frozen : catalogue.all())
    check_index(catalogue, frozen, owners, stop, report);
  for (std::size_t id = 0; id < owners.size(); ++id) {
    if (owners[id] == OwnerId::kNone || catalogue.owners().contains(owners[id])) continue;
    add_problem(report, fmt::format("page {} has no index", id));
  }
  return report;
}

}  // namespace database

Result<CheckReport> check_directory(const Options& options) {
  return capture([&] {
    database::validate(options);
    const auto directory = database::lock_directory(options);
    CheckReport report;
    database::attempt(report, [&] {
      if (!directory->holds_database()) {
        fail(ErrorCode::kNotFound, "there is no database in {}", options.directory.string());
      }
      // The report has the damage, so the listener need not hear of it too.
      Options quiet = options;
      quiet.on_event = [&](Severity severity, std::string_view text) {
        if (severity != Severity::kError && options.on_event) options.on_event(severity, text);
      };
      database::Store store(quiet, directory, OpenMode::kRead);
      store.catalogue.begin_quarantine();
      report = database::check({store.catalogue, store.pool}, std::nullopt, {});
      database::check_metadata(store, report, [] { return std::unique_lock<std::mutex>(); });
      database::check_unreplayed_log(store, report);
    });
    return report;
  });
}

}  // namespace keyleaf
