// The command that runs a transaction: txn.
#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "cli/answers.h"
#include "cli/invocation.h"
#include "cli/operations.h"
#include "cli/record_text.h"
#include "cli/script_reader.h"
#include "cli/transaction_text.h"
#include "cli/words.h"
#include "dataset/file_descriptor.h"

namespace keyleaf::cli {
namespace {

Result<> read_from_shell(const ShellState& shell, TransactionText& text) {
  while (true) {
    const auto line = shell.next_transaction_line();
    if (!line) return std::unexpected(line.error());
    if (!*line) return {};
    if (Result<> added = text.add_line(**line); !added) return added;
  }
}

// Here `end` may be left out.
Result<> read_all_lines(ScriptReader& lines, bool is_typed, TransactionText& text) {
  for (bool has_ended = false; !has_ended || !is_typed;) {
    const auto line = lines.next();
    if (!line) return std::unexpected(line.error());
    if (!*line) break;
    if (has_ended && !split_words(**line).list.empty()) {
      return bad_input("nothing may follow `end` (a script for `keyleaf` alone can hold more)");
    }
    has_ended = has_ended || ends_transaction(**line);
    if (has_ended) continue;
    if (Result<> added = text.add_line(**line); !added) return added;
  }
  return {};
}

Result<> read_transaction(const Invocation& call, TransactionText& text) {
  const bool has_file = names_a_transaction_file(call.arguments);
  if (!has_file && call.shell != nullptr) return read_from_shell(*call.shell, text);
  const std::string name = has_file ? *call.arguments.text("FILE") : "standard input";
  const dataset::FileDescriptor file(has_file ? ::open(name.c_str(), O_RDONLY | O_CLOEXEC)
                                              : ::dup(STDIN_FILENO));
  if (!file) return dataset::cannot("open", name);
  ScriptReader lines(file.get(), name);
  const Result<> read = read_all_lines(lines, ::isatty(file.get()) == 1, text);
  if (read) return {};
  return client::fail(read.error().code, fmt::format("{}{}: {}", has_file ? name + ":" : "line ",
                                                     lines.line(), read.error().message));
}

void report_failed_check(const Invocation& call, const TransactionText& text,
                         const client::FailedCheck& failed, client::Revision revision) {
  const std::string& wording = text.wording_of(failed.position);
  Object object{{"failed_check", std::uint64_t{failed.position + 1}}, {"check", wording}};
  std::string finding;
  const auto add_finding = [&](const auto& check) {
    if constexpr (requires { check.key; }) {
      object.push_back(text.keys_of(check.index).member("key", check.key));
      object.emplace_back("found", failed.found);
      if (failed.value) object.push_back(value_member(*failed.value));
      finding = failed.found ? " (present)" : " (absent)";
      if (failed.value) finding = fmt::format(" (found {})", value_text(*failed.value));
    }
  };
  std::visit(add_finding, text.request().checks[failed.position]);
  call.report(fmt::format("IF {} -> FAILED{}", wording, finding),
              with_revision(std::move(object), revision));
}

Result<ExitStatus> report_transaction(const Invocation& call, const TransactionText& text,
                                      const client::TransactionReply& reply) {
  const client::TransactionRequest& request = text.request();
  const auto& ran = reply.failed_checks.empty() ? request.operations : request.otherwise;
  const auto is_unknown = [&](const client::FailedCheck& check) {
    return check.position >= request.checks.size();
  };
  if (reply.answers.size() > ran.size() || std::ranges::any_of(reply.failed_checks, is_unknown) ||
      (reply.failed_operation && reply.failed_operation->position >= ran.size())) {
    return client::fail(client::ErrorCode::kInternal,
                        "the server's answers do not match the transaction");
  }

  Object summary{{"committed", reply.committed}};
  std::string verdict = reply.committed ? "COMMITTED" : "NOT COMMITTED";
  if (reply.failed_operation) {
    const std::uint64_t number = reply.failed_operation->position + 1;
    summary.emplace_back("failed_operation", number);
    verdict += fmt::format(" (operation {}{} failed)", number,
                           reply.failed_checks.empty() ? "" : " after `else`");
  } else if (!reply.committed && !reply.answers.empty()) {
    verdict += " (`else` was run)";
  }
  call.report("TXN -> " + verdict, with_revision(std::move(summary), reply.revision));
  for (const client::FailedCheck& check : reply.failed_checks)
    report_failed_check(call, text, check, reply.revision);
  const auto report_step = [&](const client::Operation& operation, const client::Answer& answer) {
    report_answer(call, text.keys_of(operation.index), operation, answer);
  };
  for (std::size_t at = 0; at < reply.answers.size(); ++at) report_step(ran[at], reply.answers[at]);
  if (const auto& failed = reply.failed_operation)
    report_step(ran[failed->position], failed->answer);
  return reply.committed ? ExitStatus::kDone : ExitStatus::kNegative;
}

Result<ExitStatus> run_txn(Invocation& call) {
  TransactionText text(call);
  if (Result<> read = read_transaction(call, text); !read) return std::unexpected(read.error());
  const client::TransactionRequest& request = text.request();
  // Most likely a program that should have written it has failed.
  if (request.checks.empty() && request.operations.empty()) {
    return bad_input("the transaction is empty (see `keyleaf txn --help`)");
  }
  const auto reply = call.client.transact(request);
  if (!reply) return std::unexpected(reply.error());
  if (reply->committed && text.shaping_key()) tell_of_byte_keys(*text.shaping_key());
  return report_transaction(call, text, *reply);
}

}  // namespace

bool names_a_transaction_file(const Arguments& arguments) {
  const std::string file = arguments.text("FILE").value_or("-");
  return file != "-" && file != "/dev/stdin";
}

Command txn_command() {
  return {.name = "txn",
          .summary = "Run operations all or nothing, and only if some checks hold",
          .parameters = {{"FILE", "",
                          "The transaction (default: standard input; in the shell, up to `end`)"}},
          .examples = {"txn transfer.txt",
                       R"(txn <<< $'if alice = 100\ninsert alice 70\ninsert bob 30')"},
          .run = run_txn,
          .may_miss = true,
          .details =
              "Lines:\n"
              "  if KEY = VALUE        A check. All are made first, and all must hold\n"
              "  if KEY exists         The key is present\n"
              "  if KEY absent         The key is not\n"
              "  if lease ID alive     The lease has not ended\n"
              "  if lock NAME = TOKEN  The lock is held under this fencing token\n"
              "  insert KEY VALUE      An operation, as are delete, search, increment and ttl\n"
              "  else                  The operations below are run if a check fails\n"
              "  end                   Ends the transaction\n"
              "\n"
              "A check or an operation may have its own --index.\n"};
}

}  // namespace keyleaf::cli
