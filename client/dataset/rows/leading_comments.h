// The lines at the start of a file that begin with #. Most are comments, but a header such as
// "#,name" and a row such as "#ff0000,red" are not.
#pragma once

#include <string_view>

#include "dataset/rows/row_scanner.h"

namespace keyleaf::dataset {

// Whether the line starts as people write a comment: "# ", "##", or "#" alone.
bool reads_as_comment(std::string_view line);

// The text from its first line that could be a row of the table, to judge the delimiter by.
std::string_view below_hash_lines(std::string_view text);
// The whole lines at the start of the text that cannot be rows. What is left may still begin with
// lines that start with #, but each of those has as many cells as the table.
std::string_view leading_comments(std::string_view text, const Dialect& dialect);

}  // namespace keyleaf::dataset
