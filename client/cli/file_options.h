// The options for reading a delimited file, which `load` and `replay` share.
#pragma once

#include <vector>

#include "cli/command.h"
#include "dataset/table_reader.h"

namespace keyleaf::cli {

// FILE, then `parameters`, then the options of the reader.
std::vector<Parameter> with_file_parameters(std::vector<Parameter> parameters);
Result<dataset::TableOptions> read_table_options(const Arguments& arguments);

}  // namespace keyleaf::cli
