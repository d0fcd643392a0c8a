// Where a SIOgen file keeps what. Its header is OP,A1,...,An, perhaps reordered or missing.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dataset/rows/table_reader.h"
#include "keyleaf/client/record.h"

namespace keyleaf::dataset {

// `+` inserts unless the key is present, `?` searches and `-` deletes.
constexpr std::optional<client::Action> action_of(std::string_view op) {
  if (op == "+") return client::Action::kInsertIfAbsent;
  if (op == "?") return client::Action::kSearch;
  if (op == "-" || op == "\u2212") return client::Action::kDelete;
  return std::nullopt;
}

// Columns count from 0.
struct SiogenLayout {
  std::size_t op_column = 0;
  std::vector<std::size_t> field_columns;  // Of A1, A2 and so on.
  std::size_t width = 0;
  std::uint64_t first_data_line = 1;
  std::vector<std::string> header;
};

Result<SiogenLayout> find_siogen_layout(const InputFile& file, const TableOptions& options,
                                        Notices& notices);

}  // namespace keyleaf::dataset
