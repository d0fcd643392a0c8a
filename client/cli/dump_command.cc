// The command that prints a whole index: dump.
#include <sys/stat.h>
#include <unistd.h>

#include <utility>

#include "cli/invocation.h"
#include "cli/progress.h"
#include "cli/record_text.h"
#include "dataset/entries/dump_format.h"

namespace keyleaf::cli {
namespace {

void dump_chunk(const Invocation& call, const KeyPrinter& keys, const client::RangeChunk& chunk,
                dataset::DumpForm form) {
  for (std::size_t at = 0; const client::Entry& entry : chunk.entries) {
    const auto base_key = base_key_at(chunk, at++);
    if (call.json) {
      Object object = keys.members(entry.key, base_key);
      object.push_back(value_member(entry.value));
      call.out.object(object);
    } else {
      call.out.line(base_key ? dump_row({*base_key, entry.value}, form) : dump_row(entry, form));
    }
  }
}

// Progress would cut into rows that reach the terminal, whether directly or through a pager.
bool output_is_a_file() {
  struct stat status{};
  return ::fstat(STDOUT_FILENO, &status) == 0 && S_ISREG(status.st_mode);
}

Result<ExitStatus> dump(Invocation& call) {
  const bool for_spreadsheet = call.arguments.has("--spreadsheet");
  if (for_spreadsheet && call.json) {
    return bad_input("--spreadsheet and --json cannot both hold (choose one)");
  }
  const auto form = for_spreadsheet ? dataset::DumpForm::kSpreadsheet : dataset::DumpForm::kExact;
  const auto index = call.client.get_index(call.index);
  if (!index) return std::unexpected(index.error());

  Progress progress("dumping", "records", index->records);
  const bool show_progress = output_is_a_file();
  std::uint64_t records = 0;
  bool header_due = !call.json;  // Not before the first chunk, so that a refusal prints nothing.
  const client::RangeQuery query{.any_order = true,
                                 .skip_damaged = call.arguments.has("--skip-damaged")};
  client::Losses losses;
  const auto done = call.client.range(call.index, query, [&](const auto& chunk) {
    losses = chunk.losses;
    if (std::exchange(header_due, false)) call.out.line(dump_header(index->options.fields, form));
    dump_chunk(call, KeyPrinter(index->options), chunk, form);
    if (show_progress) progress.update(records += chunk.count);
    return call.out.flush();
  });
  if (!done) return std::unexpected(with_advice_to_skip(done.error()));
  return report_losses(losses);
}

}  // namespace

Command dump_command() {
  return {
      .name = "dump",
      .summary = "Print a whole index, as CSV or JSON lines that `load` reads back exactly",
      .parameters = {{"--spreadsheet", "", "Write for a spreadsheet: no cell becomes a formula"},
                     {"--skip-damaged", "",
                      "Print what can still be read, and say what was skipped"}},
      .examples = {"--index tracks dump > tracks.csv", "dump --json > tracks.jsonl"},
      .run = dump};
}

}  // namespace keyleaf::cli
