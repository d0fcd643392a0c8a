// The commands on a whole server: ping, check and backup.
#include <fmt/core.h>
#include <sys/stat.h>

#include <chrono>

#include "cli/invocation.h"
#include "cli/progress.h"
#include "dataset/output_file.h"

namespace keyleaf::cli {
namespace {

Result<ExitStatus> ping(Invocation& call) {
  const auto start = std::chrono::steady_clock::now();
  const auto status = call.client.ping();
  if (!status) return std::unexpected(status.error());
  const std::chrono::duration<double, std::milli> took = std::chrono::steady_clock::now() - start;
  const bool writable = status->problem.empty();
  call.report(
      fmt::format("PONG keyleafd {} in {:.1f} ms", status->version, took.count()),
      {{"version", status->version}, {"milliseconds", took.count()}, {"writable", writable}});
  if (writable) return ExitStatus::kDone;
  return client::fail(client::ErrorCode::kUnavailable,
                      "the server refuses writes: " + status->problem);
}

Result<ExitStatus> check(Invocation& call) {
  const auto report =
      call.arguments.has("--index") ? call.client.check(call.index) : call.client.check_all();
  if (!report) return std::unexpected(report.error());
  const bool sound = report->problems.empty();
  call.report(
      fmt::format("CHECK -> {} (indexes {}, pages {}, records {})", sound ? "OK" : "DAMAGED",
                  report->indexes, report->pages, report->records),
      {{"ok", sound},
       {"indexes", report->indexes},
       {"pages", report->pages},
       {"records", report->records},
       {"problems", report->problems}});
  if (!call.json) {
    for (const std::string& problem : report->problems) call.out.line(problem);
  }
  return sound ? ExitStatus::kDone : ExitStatus::kNegative;
}

Result<client::BackupSummary> download(const client::Client& client,
                                       const dataset::ByteSink& sink) {
  Progress progress("copying", "bytes");
  std::uint64_t bytes = 0;
  return client.backup([&](std::string_view piece) {
    bytes += piece.size();
    progress.update(bytes);
    return sink(piece);
  });
}

Result<ExitStatus> backup(Invocation& call) {
  const std::string path = *call.arguments.text("FILE");
  if (path.empty() || path == "-") return bad_input("a backup goes to a file (name one)");
  client::BackupSummary summary;
  const auto done =
      dataset::write_whole_file(path, S_IRUSR | S_IWUSR, [&](const auto& sink) -> Result<> {
        const auto received = download(call.client, sink);
        if (!received) return std::unexpected(received.error());
        summary = *received;
        return {};
      });
  if (!done) return std::unexpected(done.error());
  call.report(fmt::format("BACKUP {} -> OK (indexes {}, records {}, bytes {})", path,
                          summary.indexes, summary.records, summary.size_bytes),
              {{"file", path},
               {"indexes", summary.indexes},
               {"records", summary.records},
               {"bytes", summary.size_bytes},
               {"crc32", fmt::format("{:08x}", summary.crc32)}});
  return ExitStatus::kDone;
}

}  // namespace

std::vector<Command> server_commands() {
  return {
      {.name = "ping",
       .summary = "See whether the server answers and takes writes",
       .examples = {"ping --server 127.0.0.1:7411"},
       .run = ping},
      {.name = "check",
       .summary = "Verify checksums and structure, of all indexes or of --index",
       .examples = {"check", "check --index tracks"},
       .run = check},
      {.name = "backup",
       .summary = "Copy all indexes to a file, for `keyleafd restore`",
       .parameters = {{.name = "FILE",
                       .help = "Replaced once the copy is whole",
                       .required = true}},
       .examples = {"backup monday.backup"},
       .run = backup},
  };
}

}  // namespace keyleaf::cli
