// The commands on a whole server: ping, info, check, repair and backup.
#include <fmt/core.h>
#include <sys/stat.h>

#include <chrono>
#include <utility>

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

Result<ExitStatus> info(Invocation& call) {
  const auto server = call.client.server_info();
  if (!server) return std::unexpected(server.error());
  std::uint64_t records = 0;
  for (const client::IndexInfo& index : server->indexes) {
    if (!index.options.on) records += index.records;
  }
  call.report_members({{"version", server->version},
                       {"role", server->role},
                       {"uptime_seconds", static_cast<std::uint64_t>(server->uptime.count())},
                       {"connections", server->connections},
                       {"indexes", std::uint64_t{server->indexes.size()}},
                       {"records", records},
                       {"disk_bytes", server->disk_bytes},
                       {"cache_used_bytes", server->cache_used_bytes},
                       {"cache_capacity_bytes", server->cache_capacity_bytes},
                       {"revision", std::to_underlying(server->revision)}});
  return ExitStatus::kDone;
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
  for (const std::string& warning : report->warnings) tell(warning);
  return sound ? ExitStatus::kDone : ExitStatus::kNegative;
}

Result<ExitStatus> repair(Invocation& call) {
  const auto report =
      call.arguments.has("--index") ? call.client.repair(call.index) : call.client.repair_all();
  if (!report) return std::unexpected(report.error());
  call.report(fmt::format("REPAIR -> OK (blocks mended {}, indexes rebuilt {}, records lost {})",
                          report->mended_blocks, report->rebuilt_indexes, report->losses.records),
              {{"mended_blocks", report->mended_blocks},
               {"rebuilt_indexes", report->rebuilt_indexes},
               {"lost_records", report->losses.records},
               {"problems", report->losses.problems}});
  if (!call.json) {
    for (const std::string& problem : report->losses.problems) call.out.line(problem);
  }
  return ExitStatus::kDone;
}

// The index that a shell is using does not narrow a backup, lest one be taken for the whole.
client::BackupOptions read_backup_options(const Invocation& call) {
  return {.index = call.arguments.has_its_own("--index") ? std::optional(call.index) : std::nullopt,
          .skip_damaged = call.arguments.has("--skip-damaged")};
}

Result<> write_to_standard_output(const Invocation& call, const dataset::ByteProducer& produce) {
  if (call.out.is_terminal() || call.shell != nullptr) {
    return bad_input("a backup cannot go to a terminal or a shell (name a file, or use a pipe)");
  }
  return produce([&](std::string_view piece) {
    call.out.raw(piece);
    return call.out.flush();
  });
}

Result<ExitStatus> backup(Invocation& call) {
  const std::string path = *call.arguments.text("FILE");
  if (path.empty()) return bad_input("a backup goes to a file (name one)");
  const client::BackupOptions options = read_backup_options(call);
  client::BackupSummary summary;
  const dataset::ByteProducer download = [&](const dataset::ByteSink& sink) -> Result<> {
    Progress progress("copying", "bytes");
    std::uint64_t bytes = 0;
    const auto take = [&](std::string_view piece) {
      progress.update(bytes += piece.size());
      return sink(piece);
    };
    const auto received = call.client.backup(take, options);
    if (!received) return std::unexpected(with_advice_to_skip(received.error()));
    summary = *received;
    return {};
  };
  const bool is_piped = path == "-";
  const auto done = is_piped ? write_to_standard_output(call, download)
                             : dataset::write_whole_file(path, S_IRUSR | S_IWUSR, download);
  if (!done && call.out.reader_left()) {
    // Elsewhere that means that the reader has had enough, but half a backup is of no use.
    call.out.forget_failure();
    return bad_input("the backup is incomplete: its reader stopped");
  }
  if (!done) return std::unexpected(done.error());

  const std::string text = fmt::format("BACKUP {} -> OK (indexes {}, records {}, bytes {})", path,
                                       summary.indexes, summary.records, summary.size_bytes);
  if (is_piped) {
    tell(text);
  } else {
    call.report(text, {{"file", path},
                       {"indexes", summary.indexes},
                       {"records", summary.records},
                       {"bytes", summary.size_bytes},
                       {"crc32", fmt::format("{:08x}", summary.crc32)}});
  }
  if (options.index) tell("it holds only index " + *options.index + " and its secondary indexes");
  return report_losses(summary.losses);
}

}  // namespace

std::vector<Command> server_commands() {
  return {
      {.name = "ping",
       .summary = "See whether the server answers and takes writes",
       .examples = {"ping --server 127.0.0.1:7411"},
       .run = ping},
      {.name = "info",
       .summary = "Describe the server: its version, role, uptime, connections and size",
       .examples = {"info", "info --json"},
       .run = info},
      {.name = "check",
       .summary = "Verify checksums and structure, of all indexes or of --index",
       .examples = {"check", "check --index tracks"},
       .run = check},
      {.name = "repair",
       .summary = "Rebuild damaged indexes, or --index, giving up what cannot be read",
       .examples = {"repair", "repair --index tracks"},
       .run = repair},
      {.name = "backup",
       .summary = "Copy all indexes, or --index, to a file for `keyleafd restore`",
       .parameters = {{.name = "FILE",
                       .help = "Replaced once the copy is whole; - is standard output",
                       .required = true},
                      {"--skip-damaged", "",
                       "Leave out what cannot be read, and say what that was"}},
       .examples = {"backup monday.backup", "backup - | gzip > monday.backup.gz"},
       .run = backup},
  };
}

}  // namespace keyleaf::cli
