// A range of keys as the user types and sees it.
#pragma once

#include <string>
#include <vector>

#include "cli/invocation.h"

namespace keyleaf::cli {

// FROM, TO, --to and --prefix, followed by the command's own.
std::vector<Parameter> with_range_parameters(std::vector<Parameter> own);

// A range, with the index that it is of.
struct TypedRange {
  client::KeyRange keys;
  client::IndexInfo index;
};
Result<TypedRange> read_range(const Invocation& call);

std::string range_text(const client::KeyRange& range);

}  // namespace keyleaf::cli
