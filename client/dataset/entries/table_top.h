// Telling a table's titles, its header and its first row of data apart.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dataset/entries/entry_source.h"
#include "dataset/rows/table_start.h"

namespace keyleaf::dataset {

// Letter case, and the choice of space or underscore, do not matter in a heading.
std::string folded_heading(std::string_view heading);
// Such as "id" or "track_id".
bool surely_heads_keys(std::string_view cell);

// The number of cells that most rows fill. It tells titles, which are narrower, from the header.
// Rows of one cell count only if there are no others.
std::size_t usual_width(Sample sample);

// R quotes its headings, but leaves out that of its row names, and the delimiter after it. This
// puts an empty one in.
void restore_unnamed_heading(std::vector<SampleRow>& sample);

// Decides what a row near the top of the table is.
class TopClassifier {
 public:
  // The options must outlive it.
  TopClassifier(const EntryOptions& options, std::size_t width);

  RowKind operator()(const SampleRow& row, Sample below) const;

 private:
  RowKind classify_hash_line(const SampleRow& row, Sample below) const;
  bool header_is_first(Sample rows, bool doubt_will_do) const;
  std::string_view key_of(const SampleRow& row) const;
  bool is_narrow(const SampleRow& row) const;
  bool lacks_its_last_headings(const SampleRow& row, Sample below) const;
  bool is_known_header(const SampleRow& row) const;
  bool looks_like_header(const SampleRow& row, Sample below) const;
  bool passes_as_header(const SampleRow& row, Sample below) const;

  const EntryOptions& options_;
  std::size_t width_;
  std::size_t key_column_;
  std::vector<std::string> names_;  // The headings that options name.
};

}  // namespace keyleaf::dataset
