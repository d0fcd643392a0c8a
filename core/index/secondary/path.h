// Where in a JSON value a secondary index finds its keys.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace keyleaf::index {

// The names of members, from the outermost in.
using MemberPath = std::vector<std::string>;

// From names with dots between them. A backslash goes before a dot or a backslash in a name.
MemberPath parse_path(std::string_view text);

}  // namespace keyleaf::index
