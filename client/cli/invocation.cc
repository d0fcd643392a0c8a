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

Result<client::ClientOptions> client_options(const Arguments& arguments) {
  client::ClientOptions options;
  // NOLINTNEXTLINE(concurrency-mt-unsafe): the program never changes its environment.
  const char* variable = std::getenv("KEYLEAF_SERVER");
  if (variable && *variable != '\0') options.address = variable;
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

Result<ExitStatus> invoke(const Command& command, const Arguments& arguments,
                          const client::Client& client, Output& out) {
  Invocation invocation{.arguments = arguments,
                        .client = client,
                        .out = out,
                        .index = arguments.text("--index").value_or("default"),
                        .json = arguments.has("--json")};
  // Most likely an unset shell variable, which must not select the default index.
  if (invocation.index.empty()) return bad_input("--index is empty (give it an index's name)");
  return command.run(invocation);
}

}  // namespace keyleaf::cli
