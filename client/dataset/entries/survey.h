// The pass over a file that finds its faults before anything is sent.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "dataset/entries/entry_source.h"

namespace keyleaf::dataset {

// A key that outlives its row.
class KeptKey {
 public:
  void set(const client::KeyView& key) {
    key_ = key;
    if (const auto* bytes = std::get_if<std::string_view>(&key)) key_ = bytes_.assign(*bytes);
  }
  const std::optional<client::KeyView>& get() const { return key_; }

 private:
  std::optional<client::KeyView> key_;
  std::string bytes_;
};

struct TableSurvey {
  std::uint64_t rows = 0;
  std::uint64_t bad_rows = 0;
  bool in_key_order = true;
  bool repeats_a_key = false;  // In two rows that follow each other.
};

// Reads to the end, telling `on_row` how many rows it has read. Besides a bad row, it refuses two
// spellings of one integer key, such as 01234 and 1234: they are more likely two keys.
Result<TableSurvey> survey_entries(EntrySource& source,
                                   const std::function<void(std::uint64_t)>& on_row);

}  // namespace keyleaf::dataset
