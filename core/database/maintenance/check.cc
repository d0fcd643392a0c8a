#include "database/maintenance/check.h"

#include "database/apply/command_codec.h"
#include "database/expiry/live_session.h"
#include "database/maintenance/metadata_check.h"
#include "index/inspection.h"
#include "index/keys.h"
#include "index/salvage.h"
#include "index/secondary/build.h"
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

// With twice as many entries as there are of one kind, the two kinds agree.
void compare_lifetimes(DeadlineTree& tree, index::Context& records, const std::stop_token& stop,
                       const index::Inspection::Reporter& report) {
  std::uint64_t keys = 0;
  index::with_structure(records, [&](index::Structure& structure) {
    tree.scan_from({WallTime()}, [&](const End& end, Key key) {
      if (stop.stop_requested()) fail(ErrorCode::kCancelled, "the check was cancelled");
      ++keys;
      if (tree.find(key) != end) report(fmt::format("key {} has two", index::quote(key)));
      if (!structure.seek(key, index::kNoLane))
        report(fmt::format("key {} has no record", index::quote(key)));
      return true;
    });
  });
  if (2 * keys != tree.context().state.records) report("some can be found by their keys alone");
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
  report.records += less_expired(found, frozen.index->layout, frozen.deadlines).records;
  if (frozen.index->layout.unique && inspection.complete()) {
    attempt(report, [&] {
      LiveSession live(catalogue.pool(), frozen, catalogue.pages(), storage::Fetch::kScan);
      live.leave_uncounted();
      if (const auto repeat = index::find_repeated_key(live.context())) {
        report_problem(fmt::format("it is unique, but {} (change or delete one)", *repeat));
      }
    });
  }
  if (frozen.index->base || frozen.deadlines.tree.owner == OwnerId::kNone) return;

  const auto report_of_lifetimes = [&](std::string_view problem) {
    report_problem(fmt::format("its lifetimes: {}", problem));
  };
  DeadlineReader deadlines(catalogue.pool(), frozen, catalogue.pages(), storage::Fetch::kScan);
  index::Inspection of_tree(deadlines.tree().context(), frozen.deadlines.tree.owner, owners,
                            report_of_lifetimes, stop);
  report.pages += of_tree.run().pages;
  if (!inspection.complete() || !of_tree.complete()) return;
  attempt(report, [&] {
    compare_lifetimes(deadlines.tree(), session.context(), stop, report_of_lifetimes);
  });
}

void check_history(const FrozenCatalogue& catalogue, std::span<const OwnerId> owners,
                   CheckReport& report) {
  std::size_t count = 0;
  storage::PageAccess pages(catalogue.pool(), kHistoryOwner, &catalogue.pages());
  for (PageId id{}; number(id) < owners.size(); id = successor(id)) {
    if (owners[number(id)] != kHistoryOwner) continue;
    ++count;
    const Result<> verified = capture([&] { pages.verify_on_disk(id); });
    if (verified || verified.error().code != ErrorCode::kDataLoss) {
      unwrap(verified);
    } else {
      add_problem(report, "the history, which only watches need: " + verified.error().message);
    }
  }
  if (count == catalogue.moment().history_pages) return;
  add_problem(report, fmt::format("the history lists {} pages, but has {}",
                                  catalogue.moment().history_pages, count));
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
  check_history(catalogue, owners, report);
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
      report = database::check(*database::Applier(store.state()).freeze(), std::nullopt, {});
      database::check_metadata(store, report, [] { return std::unique_lock<std::mutex>(); });
      database::check_unreplayed_log(store, report);
    });
    return report;
  });
}

}  // namespace keyleaf
