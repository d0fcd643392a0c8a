#pragma once

#include <string_view>

namespace keyleaf::testing {

// Reads arbitrary bytes as a workload and as a table for each shape of index, and returns whether
// any reader accepted them. It aborts if a refusal does not name the file, if an entry passes the
// limits, or if the bytes, taken as a key and a value, do not come back from a dump, or
// if a row as a document is not JSON.
bool fuzz_table(std::string_view input);

// The same for JSON lines, as a dump and as documents with the member "id". It also aborts if a
// document that is stored does not parse.
bool fuzz_json_lines(std::string_view input);

}  // namespace keyleaf::testing
