#include "cli/invocation.h"

#include <algorithm>
#include <chrono>
#include <cstdlib>

#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

using namespace std::chrono_literals;

Result<std::chrono::milliseconds> parse_timeout(std::string_view text) {
  constexpr auto kLongest = 24h * 365;
  const std::map<std::string_view, std::chrono::milliseconds> units{
      {"", 1s}, {"ms", 1ms}, {"s", 1s}, {"m", 1min}, {"h", 1h}};
  const std::size_t split = std::min(text.find_first_not_of("0123456789."), text.size());
  const auto number = dataset::parse_exactly<double>(text.substr(0, split));
  const auto unit = units.find(text.substr(split));
  if (!number || unit == units.end() || *number <= 0 || *number * unit->second > kLongest) {
    return bad_input("--timeout takes a time up to a year, such as 500ms, 10s or 2m, not " +
                     dataset::cited(text));
  }
  return std::chrono::ceil<std::chrono::milliseconds>(*number * unit->second);
}

// gRPC would give a bare host the port 443, and read much else as a name to look up.
Result<> check_address(std::string_view address) {
  if (address.starts_with("unix:")) return {};
  const std::size_t colon = address.rfind(':');
  if (colon != std::string_view::npos && colon > 0 && !address.contains('/') &&
      dataset::parse_exactly<std::uint16_t>(address.substr(colon + 1))) {
    return {};
  }
  return bad_input("the server address " + dataset::cited(address) +
                   " is neither HOST:PORT nor unix:PATH (see --server and KEYLEAF_SERVER)");
}

}  // namespace

void Invocation::report(std::string_view text, const Object& object) const {
  if (json) {
    out.object(object);
  } else {
    out.line(text);
  }
}

Result<dataset::InputFile> Invocation::open_input(const std::string& path,
                                                  std::uint64_t longest_pipe) const {
  if (shell != nullptr && (path == "-" || path == "/dev/stdin")) {
    return bad_input("standard input holds the shell's commands (name a file)");
  }
  return dataset::InputFile::open(path, {.stop = stop, .longest_pipe = longest_pipe});
}

std::optional<std::string> environment(const char* name) {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): the program never changes its environment.
  const char* value = std::getenv(name);
  if (value == nullptr) return std::nullopt;
  return value;
}

Result<client::ClientOptions> client_options(const Arguments& arguments) {
  client::ClientOptions options;
  const std::string variable = environment("KEYLEAF_SERVER").value_or("");
  if (!variable.empty()) options.address = variable;
  options.address = arguments.text("--server").value_or(options.address);
  if (Result<> valid = check_address(options.address); !valid) {
    return std::unexpected(valid.error());
  }
  if (const auto text = arguments.text("--timeout")) {
    const auto timeout = parse_timeout(*text);
    if (!timeout) return std::unexpected(timeout.error());
    options.timeout = *timeout;
  }
  return options;
}

std::string chosen_index(const Arguments& arguments) {
  return arguments.text("--index").value_or(environment("KEYLEAF_INDEX").value_or("default"));
}

Result<ExitStatus> invoke(const Command& command, const Arguments& arguments,
                          const client::Client& client, Output& out, const std::stop_token& stop,
                          ShellState* shell) {
  if (command.only_in_shell && shell == nullptr) {
    return bad_input(
        std::string(command.name) +
        " works only in the shell, which `keyleaf` alone starts (elsewhere, --index or "
        "KEYLEAF_INDEX names the index)");
  }
  const client::Client cancellable = client.with_stop_token(stop);
  Invocation invocation{.arguments = arguments,
                        .client = cancellable,
                        .out = out,
                        .index = chosen_index(arguments),
                        .json = arguments.has("--json"),
                        .stop = stop,
                        .shell = shell};
  // Most likely an unset shell variable, which must not select the default index.
  if (invocation.index.empty()) {
    return bad_input("--index or KEYLEAF_INDEX is empty (give it an index's name)");
  }
  return out.conclude(command.run(invocation));
}

ExitStatus report_failure(const client::Error& error) {
  tell(error.message);
  return error.code == client::ErrorCode::kInvalidArgument ? ExitStatus::kBadInput
                                                           : ExitStatus::kServerFailure;
}

}  // namespace keyleaf::cli
