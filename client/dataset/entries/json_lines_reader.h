// JSON lines: an object on each line. They are read in one of two ways.
//
//   {"key":7,"value":"Low Tide"}     a record, as `dump --json` wrote it
//   {"id":7,"title":"Low Tide"}      a document: the line is the value, and one member its key
#pragma once

#include <memory>

#include "dataset/entries/entry_source.h"

namespace keyleaf::dataset {

// By the file's name or its first characters. A file with a stated delimiter is a table.
bool holds_json(const InputFile& file, const TableOptions& options);

// The file and the notices must outlive the source.
Result<std::unique_ptr<EntrySource>> open_json_lines(const InputFile& file,
                                                     const EntryOptions& options, Notices& notices);
// From the first object.
Result<ShapeHint> shape_of_json_lines(const InputFile& file, const EntryOptions& options);

}  // namespace keyleaf::dataset
