// What `load` and `replay` are told: how to read their file, and which index it goes to.
#pragma once

#include <string>
#include <vector>

#include "cli/invocation.h"
#include "dataset/refused_rows.h"
#include "dataset/rows/table_reader.h"

namespace keyleaf::cli {

// FILE, then `parameters`, then the options of the reader.
std::vector<Parameter> with_file_parameters(std::vector<Parameter> parameters);
Result<dataset::TableOptions> read_table_options(const Arguments& arguments);

// The invocation's index, created if need be. It has this shape and takes writes.
Result<client::IndexInfo> destination(const Invocation& call, const client::IndexOptions& shape);
// The names of the unique secondary indexes on it, as far as the server tells.
std::vector<std::string> unique_indexes(const Invocation& call);
// Tells the user, and gives the exit status for that.
ExitStatus report_refused(const Invocation& call, const dataset::InputFile& file,
                          const dataset::RefusedRows& rows);

}  // namespace keyleaf::cli
