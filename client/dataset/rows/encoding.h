// The second stage of reading a file: from its encoding to UTF-8.
//
// An encoding that the user names, or that the file's first bytes show, is converted as a stream.
// Otherwise the file is UTF-8 or Windows-1252, which agree on ASCII. Its first row that is not
// ASCII, however deep, decides between them, so that choice is made row by row.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "dataset/rows/byte_source.h"

namespace keyleaf::dataset {

class RowDecoder {
 public:
  enum class Mode : std::uint8_t { kUndecided, kUtf8, kWindows1252, kVerbatim };

  explicit RowDecoder(Mode mode) : mode_(mode) {}

  // The row in UTF-8, valid until the next call.
  Result<std::string_view> decode(std::string_view row);
  Mode mode() const { return mode_; }

 private:
  Mode mode_;
  std::string decoded_;
};

// Bytes in which quotes, delimiters and line ends are ASCII, and the decoder for their rows.
struct Text {
  std::unique_ptr<ByteSource> source;
  RowDecoder decoder;
};

// `encoding` is a name that iconv knows, or "binary" to take the bytes as they are. Files that are
// known not to be text, such as workbooks, are refused.
Result<Text> open_text(const InputFile& file, const std::optional<std::string>& encoding,
                       Notices& notices);

}  // namespace keyleaf::dataset
