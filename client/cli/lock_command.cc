// The command that runs another under a lock: lock.
#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <map>
#include <utility>

#include "cli/duration_text.h"
#include "cli/guarded_command.h"
#include "cli/invocation.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"
#include "study/signal_watch.h"

namespace keyleaf::cli {
namespace {

struct LockRequest {
  std::string name;
  client::LockOptions options;
  std::chrono::milliseconds wait = std::chrono::milliseconds::max();
};

Result<LockRequest> read_lock_request(const Arguments& arguments) {
  if (arguments.has(kTrailingWords) || arguments.trailing_words().empty()) {
    return bad_input(
        "lock takes a name, then -- and the command, as in `lock nightly -- make all`");
  }
  LockRequest request{*arguments.text("NAME")};
  if (request.name.empty() || request.name.size() > limits::kMaxLockNameBytes) {
    return bad_input(fmt::format("a lock's name has 1 to {} bytes", limits::kMaxLockNameBytes));
  }
  if (const auto text = arguments.text("--ttl")) {
    const auto ttl = parse_ttl("--ttl", *text);
    if (!ttl) return std::unexpected(ttl.error());
    request.options.ttl = *ttl;
  }
  if (const auto text = arguments.text("--wait")) {
    const auto wait = parse_duration(*text, std::chrono::milliseconds(limits::kMaxTtlMilliseconds));
    if (!wait)
      return bad_input("--wait takes a time such as 0, 30s or 2m, not " + dataset::cited(*text));
    request.wait = *wait;
  }
  return request;
}

std::vector<std::string> environment_under(const Invocation& call, const client::Lock& lock) {
  std::map<std::string, std::string, std::less<>> added{
      {"KEYLEAF_LOCK_NAME", lock.name()},
      {"KEYLEAF_LOCK_TOKEN", std::to_string(std::to_underlying(lock.token()))},
      {"KEYLEAF_LOCK_LEASE", std::to_string(std::to_underlying(lock.lease().id()))}};
  // The token means nothing to another server.
  if (const auto server = call.arguments.text("--server")) added["KEYLEAF_SERVER"] = *server;
  std::vector<std::string> variables;
  for (char** entry = ::environ; *entry != nullptr; ++entry) {
    const std::string_view variable = *entry;
    const bool is_from_main = variable == "GRPC_VERBOSITY=NONE";
    if (!is_from_main && !added.contains(variable.substr(0, variable.find('='))))
      variables.emplace_back(variable);
  }
  for (const auto& [name, value] : added) variables.push_back(fmt::format("{}={}", name, value));
  return variables;
}

Result<ExitStatus> status_after(const CommandEnding& ending, const LockRequest& request,
                                const Result<>& lease) {
  if (ending.report.ran_out_of_time) {
    return client::fail(
        client::ErrorCode::kAborted,
        fmt::format("lock {} was lost, so the command was stopped: {}",
                    dataset::cited(request.name),
                    lease ? "its lease was not renewed in time" : lease.error().message));
  }
  const int status = ending.report.wait_status;
  if (!WIFSIGNALED(status)) return static_cast<ExitStatus>(WEXITSTATUS(status));
  if (WTERMSIG(status) != SIGINT || ending.signal != SIGINT)
    return static_cast<ExitStatus>(128 + WTERMSIG(status));
  std::raise(SIGINT);  // So that this ends as any interrupted command does.
  return client::fail(client::ErrorCode::kCancelled, "the command was interrupted");
}

Result<ExitStatus> hold_and_run(const Invocation& call, const LockRequest& request,
                                const std::stop_token& stop) {
  auto held =
      call.client.with_stop_token(stop).try_lock(request.name, request.wait, request.options);
  if (!held) return std::unexpected(held.error());
  if (!*held) {
    tell(fmt::format("lock {} is held by another, so the command was not run",
                     dataset::cited(request.name)));
    return ExitStatus::kNegative;
  }
  client::Lock& lock = **held;
  // A lease counts as lost with a tenth of its time to go, which is what the command gets to stop.
  const Launch launch{.words = call.arguments.trailing_words(),
                      .environment = environment_under(call, lock),
                      .has_input = call.shell == nullptr || ::isatty(STDIN_FILENO) == 1,
                      .grace = std::min<std::chrono::milliseconds>(
                          request.options.ttl / 10, std::chrono::seconds(limits::kMaxStopSeconds))};
  const auto ending = run_guarded(launch, lock.lease(), stop);
  const Result<> lease = lock.lease().status();
  if (const Result<> released = lock.unlock(); !released && lease) {
    tell("the lock stays held until its lease ends: " + released.error().message);
  }
  if (!ending) return std::unexpected(ending.error());
  if (call.shell != nullptr && (ending->signal == SIGTERM || ending->signal == SIGHUP))
    call.shell->finished = true;
  return status_after(*ending, request, lease);
}

Result<ExitStatus> run_under_lock(Invocation& call) {
  const auto request = read_lock_request(call.arguments);
  if (!request) return std::unexpected(request.error());
  // A waiter that just died would hold up the line until its lease ended.
  const study::SignalWatch signals(call.stop, std::chrono::seconds(limits::kMaxRevokeSeconds));
  auto status = hold_and_run(call, *request, signals.stop());
  if (call.shell != nullptr && study::SignalWatch::process_should_end())
    call.shell->finished = true;
  return status;
}

}  // namespace

Command lock_command() {
  return {
      .name = "lock",
      .summary = "Wait for a lock, and run a command while holding it",
      .parameters =
          {{.name = "NAME", .help = "The lock, which needs no creating", .required = true},
           {kTrailingWords, "", "After --, a program and its arguments, which no shell expands"},
           {"--ttl", "TIME", "How long the lock outlives a holder that dies (default: 10s)"},
           {"--wait", "TIME", "Give up after this long, with status 1; 0 tries once"}},
      .examples = {"lock nightly -- ./report.sh",
                   "lock deploy --wait 5m --ttl 30s -- make install"},
      .run = run_under_lock,
      .details =
          "The command gets KEYLEAF_LOCK_NAME, KEYLEAF_LOCK_LEASE and the fencing token\n"
          "KEYLEAF_LOCK_TOKEN, and its exit status becomes that of lock. If the lock is lost,\n"
          "the command and its children get SIGTERM and then SIGKILL, and the status is 3.\n"};
}

}  // namespace keyleaf::cli
