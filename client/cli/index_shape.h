// The options that give an index its shape, for the commands that create one.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/invocation.h"

namespace keyleaf::cli {

// `parameters`, followed by the options of `create`.
std::vector<Parameter> with_shape_parameters(std::vector<Parameter> parameters);
client::IndexOptions read_shape(const Arguments& arguments);

// Each is the word that the option takes, or "unknown".
std::string word_for(client::IndexKind kind);
std::string word_for(client::KeyType type);
std::string word_for(client::HashFunction function);
std::string word_for(client::Storage storage);
// The kind that a word of --kind names.
std::optional<client::IndexKind> kind_named(const std::string& word);

// Readies the invocation's index for writing: creates it, or checks that the existing one has all
// that `wanted` sets.
Result<> ensure_index(const Invocation& call, const client::IndexOptions& wanted);

}  // namespace keyleaf::cli
