#include "cli/command.h"

#include <fmt/core.h>

#include <algorithm>
#include <ranges>

#include "cli/stats_watch.h"
#include "dataset/text.h"

namespace keyleaf::cli {

std::optional<std::string> Arguments::text(std::string_view name) const {
  const auto found = values_.find(name);
  if (found == values_.end()) return std::nullopt;
  return found->second;
}

std::optional<std::uint64_t> Arguments::number(std::string_view name) const {
  return dataset::parse_exactly<std::uint64_t>(text(name).value_or(""));
}

Result<std::vector<std::string>> split_list(std::string_view option, std::string_view text) {
  std::vector<std::string> items;
  for (const auto part : std::views::split(text, ',')) {
    const std::string item(dataset::trimmed({part.begin(), part.end()}));
    if (std::ranges::count(items, item) > 0) {
      return bad_input(fmt::format("{} has {} twice (list it once)", option, dataset::cited(item)));
    }
    items.push_back(item);
  }
  if (!items.empty() && std::ranges::count(items, "") == 0) return items;
  return bad_input(fmt::format("{} has an empty item in {} (put one between each two commas)",
                               option, dataset::cited(text)));
}

std::vector<std::string_view> names_of(const Command& command) {
  std::vector names{command.name};
  names.insert(names.end(), command.aliases.begin(), command.aliases.end());
  return names;
}

std::span<const Command> all_commands() {
  static const std::vector<Command> commands = [] {
    std::vector<Command> all;
    for (const auto& family :
         {record_commands(), range_commands(),
          std::vector{txn_command(), watch_command(), lease_command(), lock_command()},
          index_commands(), std::vector{load_command(), dump_command()}, dataset_commands(),
          study_commands(), bench_commands(), server_commands(), cluster_commands(),
          shell_commands()}) {
      all.insert(all.end(), family.begin(), family.end());
    }
    add_watch_option(*std::ranges::find(all, "stats", &Command::name));
    return all;
  }();
  return commands;
}

const Command* find_command(std::string_view word) {
  const std::string name = dataset::ascii_lowercase(word);
  for (const Command& command : all_commands()) {
    if (name == command.name || std::ranges::count(command.aliases, name) > 0) return &command;
  }
  return nullptr;
}

std::span<const Parameter> global_parameters() {
  static const std::vector<Parameter> parameters{
      {"--server", "ADDR",
       "HOST:PORT, unix:PATH, or a group as A,B,C (default: $KEYLEAF_SERVER, or 127.0.0.1:7411)"},
      {"--index", "NAME", "The index to work on (default: $KEYLEAF_INDEX, or \"default\")"},
      {"--json", "", "Print one JSON object a line"},
      {"--string-keys", "", "With --json, print numeric keys as strings, which jq does not round"},
      {"--timeout", "TIME", "Deadline of each call: 500ms, 10s, 2m (default: 30s; streams none)"},
      {"--stale", "", "In a group, read the node's own data, which may be out of date"},
      {"--tls", "", "Use TLS, and trust the system's authorities"},
      {"--ca-file", "FILE", "Use TLS, and trust these authorities (default: $KEYLEAF_CA_FILE)"},
      {"--cert-file", "FILE", "Use TLS, and show this certificate (default: $KEYLEAF_CERT_FILE)"},
      {"--key-file", "FILE", "That certificate's private key (default: $KEYLEAF_KEY_FILE)"},
      {"--token-file", "FILE", "Send the token in this file (default: the one in $KEYLEAF_TOKEN)"},
  };
  return parameters;
}

std::vector<const Parameter*> options_of(const Command* command) {
  std::vector<const Parameter*> options;
  if (command != nullptr) {
    for (const Parameter& own : command->parameters) {
      if (is_option(own)) options.push_back(&own);
    }
  }
  for (const Parameter& global : global_parameters()) options.push_back(&global);
  return options;
}

std::size_t find_command_word(std::span<const std::string> words) {
  std::size_t at = 0;
  while (at < words.size() && words[at].starts_with('-')) {
    const bool takes_value = std::ranges::any_of(global_parameters(), [&](const Parameter& global) {
      return global.name == words[at] && !global.placeholder.empty();
    });
    at += takes_value ? 2 : 1;
  }
  return at;
}

}  // namespace keyleaf::cli
