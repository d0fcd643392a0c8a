#include "database/maintenance/check.h"

#include "database/apply/command.h"
#include "database/store/store.h"
#include "index/inspection.h"
#include "index/keys.h"
#include "storage/log_reader.h"

namespace keyleaf {
namespace database {
namespace {

void add_problem(CheckReport& report, std::string problem) {
  const bool repeats = !report.problems.empty() && report.problems.back() == problem;
  if (repeats || report.problems.size() >= limits::kMaxReportedProblems) return;
  report.problems.push_back(std::move(problem));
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
  if (frozen.contents.unreadable) return report_problem(frozen.contents.unreadable->message);
  Session session = catalogue.session(frozen, storage::Fetch::kScan);
  session.leave_uncounted();
  index::Inspection inspection(session.context(), frozen.contents.owner, owners, report_problem,
                               stop);
  const index::IndexState& found = inspection.run();
  report.pages += found.pages;
  report.records += found.records;
}

}  // namespace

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
      database::Store store(options, directory, OpenMode::kRead);
      report = database::check({store.catalogue, store.pool}, std::nullopt, {});

      const storage::PageFile& file = *store.page_file;
      if (file.headers_differ()) {
        store.health.tell(Severity::kWarning,
                          "the page file's two headers differ; the next start mends that");
      }
      database::CommandDecoder decoder;
      const auto log =
          storage::read_log(store.log_files(), file.header().lsn,
                            [&](std::string_view payload, const storage::LogEnd& /*start*/) {
                              decoder.decode(payload);
                            });
      if (log.bytes == 0) return;
      store.health.tell(Severity::kInfo,
                        fmt::format("the counts leave out {} log records that await replay",
                                    number(log.end.last) - number(file.header().lsn)));
    });
    return report;
  });
}

}  // namespace keyleaf
