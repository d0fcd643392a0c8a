// Writes the rows of a table as JSON objects.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dataset/entries/entry_layout.h"

namespace keyleaf::dataset {

// Whether the text is a JSON number that any parser can hold: an integer within 64 bits, or another
// number within the range of a double.
bool is_plain_number(std::string_view text);

// It is shown every row first, since a column is numbers only if each of its filled cells is one.
// All cells must be UTF-8.
class DocumentWriter {
 public:
  // The members are the key's column and the value's. Unless the user chose those, they keep the
  // table's order.
  DocumentWriter(const EntryLayout& layout, bool in_table_order);

  void learn(Cells cells);
  // Names the members. Returns notices of those that could not take their heading, and of text
  // that may have been meant as numbers.
  std::vector<std::string> finish_learning();

  // Whether the document of a row of this length could be too large to store.
  bool may_exceed_a_value(std::size_t row_bytes) const;
  void write(Cells cells, std::string& document) const;

 private:
  struct Member {
    std::size_t column = 0;
    std::string heading;
    std::string prefix;  // Its name in quotes, and a colon.
    bool is_numbers = true;
    bool is_filled = false;
    bool has_a_number = false;
    std::string first_text;  // The start of the first cell that is not one.
  };

  // Returns the first few names that it had to make up.
  std::vector<std::string> name_members();

  std::vector<Member> members_;
  std::size_t frame_bytes_ = 0;  // At least those of a document in which every member is null.
  std::size_t named_columns_;    // Beyond these, empty ones at the end are not members.
};

}  // namespace keyleaf::dataset
