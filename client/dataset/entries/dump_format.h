// The CSV that `dump` writes, and that EntryReader reads back exactly.
//
//   key,value                A1,A2,A3
//   7,"Low Tide, live"       10,100,200
//   8,/wAB,base64
//
// The file is always UTF-8 text. A row whose bytes are not has its value, and a byte key, in
// Base64, and says so in a third cell. Under a header of two, that cell could mean nothing else.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "dataset/rows/table_reader.h"
#include "keyleaf/client/record.h"

namespace keyleaf::dataset {

inline constexpr std::string_view kBase64Mark = "base64";

enum class DumpForm : std::uint8_t {
  kExact,
  kSpreadsheet,  // To look at, not to load: no cell can be taken for a formula.
};

// Both come without a line end.
std::string dump_header(std::optional<std::uint32_t> fields, DumpForm form);
std::string dump_row(const client::Entry& entry, DumpForm form);

bool is_key_value_header(Cells cells);
bool is_record_header(Cells cells);

}  // namespace keyleaf::dataset
