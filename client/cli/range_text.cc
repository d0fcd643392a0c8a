#include "cli/range_text.h"

#include <fmt/core.h>

#include "cli/record_text.h"

namespace keyleaf::cli {

std::vector<Parameter> with_range_parameters(std::vector<Parameter> own) {
  own.insert(own.begin(), {{"FROM", "", "The lowest key, included (default: open)"},
                           {"TO", "", "The highest key, included (default: open)"},
                           {"--to", "KEY", "The highest key, when the start is left open"},
                           {"--prefix", "P", "Only the byte keys that begin with this"}});
  return own;
}

Result<TypedRange> read_range(const Invocation& call) {
  const Arguments& arguments = call.arguments;
  if (arguments.has("TO") && arguments.has("--to")) {
    return bad_input("the range has two ends, TO and --to (give one)");
  }
  const auto index = call.client.get_index(call.index);
  if (!index) return std::unexpected(index.error());
  client::KeyRange range{.prefix = arguments.text("--prefix")};
  for (const auto& [name, end] : {std::pair{"FROM", &range.start}, std::pair{"TO", &range.end},
                                  std::pair{"--to", &range.end}}) {
    const auto text = arguments.text(name);
    if (!text) continue;
    const auto key = parse_key(*text, *index);
    if (!key) return std::unexpected(key.error());
    *end = *key;
  }
  return TypedRange{std::move(range), *index};
}

std::string range_text(const client::KeyRange& range) {
  const auto end_text = [](const auto& end) { return end ? key_text(*end) : "*"; };
  return fmt::format("{} {}{}", end_text(range.start), end_text(range.end),
                     range.prefix ? " PREFIX " + *range.prefix : "");
}

}  // namespace keyleaf::cli
