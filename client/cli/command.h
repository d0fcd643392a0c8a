// The table of commands. It is plain data: command_line.cc alone knows how words are parsed.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dataset/diagnostics.h"
#include "keyleaf/client/index.h"
#include "keyleaf/client/record.h"

namespace keyleaf::cli {

using client::Result;
using dataset::bad_input;

// `lock` passes on any status of its command.
enum class ExitStatus : std::uint8_t {
  kDone = 0,
  kNegative = 1,  // A key not found, a condition not met, or damage found.
  kBadInput = 2,
  kServerFailure = 3,
};

struct Bounds {
  std::uint64_t least = 0;
  std::uint64_t most = std::numeric_limits<std::uint64_t>::max();
};

// An option such as "--limit N", a flag such as "--reverse", or a positional such as "KEY".
struct Parameter {
  std::string_view name;
  std::string_view placeholder;  // Only an option has one.
  std::string_view help;
  std::string_view letter;  // Its short form, such as "-a".
  bool required = false;
  std::optional<Bounds> bounds;           // Makes the value a whole number.
  std::vector<std::string_view> choices;  // Unless empty, the values allowed.
};

inline Parameter number_option(std::string_view name, std::string_view help, Bounds bounds,
                               std::string_view letter = {}) {
  return {.name = name, .placeholder = "N", .help = help, .letter = letter, .bounds = bounds};
}

// A positional of this name stands for all the words after "--", which are not parsed.
inline constexpr std::string_view kTrailingWords = "COMMAND...";

inline bool is_option(const Parameter& parameter) { return parameter.name.starts_with('-'); }

// The parameters that were given, by name. Their bounds and choices have been checked.
class Arguments {
 public:
  void set(std::string_view name, std::string value) { values_[name] = std::move(value); }
  void set_trailing_words(std::vector<std::string> words) { trailing_words_ = std::move(words); }
  // Takes those that are not set here.
  void inherit(const Arguments& defaults) {
    for (const auto& entry : defaults.values_) {
      if (values_.insert(entry).second) inherited_.insert(entry.first);
    }
  }

  bool has(std::string_view name) const { return values_.contains(name); }
  bool has_its_own(std::string_view name) const { return has(name) && !inherited_.contains(name); }
  std::optional<std::string> text(std::string_view name) const;
  std::optional<std::uint64_t> number(std::string_view name) const;
  const std::vector<std::string>& trailing_words() const { return trailing_words_; }

 private:
  std::map<std::string_view, std::string> values_;
  std::set<std::string_view> inherited_;
  std::vector<std::string> trailing_words_;
};

struct Invocation;

// Gives the shape of the index that is worked on, which says how keys and values are read.
using IndexLookup = std::function<Result<client::IndexInfo>()>;
using OperationReader =
    std::function<Result<client::Operation>(const Invocation&, const IndexLookup&)>;

struct Command {
  std::string_view name;
  std::vector<std::string_view> aliases;
  std::string_view summary;
  std::vector<Parameter> parameters;
  std::vector<std::string_view> examples;
  std::function<Result<ExitStatus>(Invocation&)> run;
  bool may_miss = false;  // Its kNegative is an ordinary answer, after which a script goes on.
  bool only_in_shell = false;
  OperationReader read_operation;  // Set if it can be a line of a transaction.
  std::string_view details;        // Further paragraphs of its help.
};

// Its name, and then its aliases.
std::vector<std::string_view> names_of(const Command& command);

// An option's items between commas, none of them empty or repeated.
Result<std::vector<std::string>> split_list(std::string_view option, std::string_view text);

// The families, each in the file of its name.
std::vector<Command> record_commands();
std::vector<Command> range_commands();
std::vector<Command> index_commands();
std::vector<Command> dataset_commands();
std::vector<Command> study_commands();
std::vector<Command> bench_commands();
std::vector<Command> server_commands();
std::vector<Command> cluster_commands();
std::vector<Command> shell_commands();
Command load_command();
Command dump_command();
Command txn_command();
Command watch_command();
Command lease_command();
Command lock_command();

// Of `txn`. If not, the transaction is on standard input.
bool names_a_transaction_file(const Arguments& arguments);

std::span<const Command> all_commands();
// By name or alias, in any letter case. Null if there is none.
const Command* find_command(std::string_view word);
// The options that every command takes.
std::span<const Parameter> global_parameters();
// The command's own, if there is a command, and the global ones.
std::vector<const Parameter*> options_of(const Command* command);
// The position of the first word that is neither an option nor a global option's value.
std::size_t find_command_word(std::span<const std::string> words);

}  // namespace keyleaf::cli
