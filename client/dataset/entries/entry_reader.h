#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dataset/entries/document_writer.h"
#include "dataset/entries/entry_layout.h"
#include "dataset/entries/entry_source.h"

namespace keyleaf::dataset {

// Streams the rows of a delimited table as keys and values.
class EntryReader final : public EntrySource {
 public:
  // For JSON values it reads the whole file once, to find which columns are numbers.
  static Result<std::unique_ptr<EntrySource>> open(const InputFile& file,
                                                   const EntryOptions& options, Notices& notices);

  EntryReader(const InputFile& file, EntryOptions options, EntryLayout layout, Notices& notices);

  Result<> restart(std::uint64_t line) override;
  client::KeyView key() const override;
  std::string_view value() override;
  std::string_view key_spelling() const override { return key_spelling_; }
  std::string advice_on_text_keys() const override { return layout_.key_advice.for_text_keys; }
  RowReader& rows() override { return *table_; }

 private:
  Result<> open_table(const TableOptions& options, Notices& notices);
  Result<> learn_columns();
  bool is_dump() const { return layout_.origin == EntryLayout::Origin::kKeyValueDump; }

  Result<bool> parse_row() override;
  bool skips_as_header(Cells filled);
  Result<> check_comment(Cells cells);
  Result<> check_width(Cells cells) const;
  std::string_view text_of(std::string_view cell);
  Result<> parse_key(std::string_view cell);
  std::string with_key_advice(const std::string& cause, std::string_view cell) const;
  Result<> parse_value(Cells cells);
  Result<> parse_fields(Cells cells);
  Result<> parse_document(Cells cells);
  void join_value(Cells cells);
  Result<> decode_base64();
  std::unexpected<client::Error> error_in(std::size_t column, std::string_view cause) const;

  const InputFile& file_;
  EntryOptions options_;
  EntryLayout layout_;
  Notices& notices_;
  std::optional<TableReader> table_;
  std::optional<DocumentWriter> documents_;
  bool is_learning_ = false;
  bool told_of_blanks_ = false;
  bool told_of_hashes_ = false;
  std::int64_t integer_key_ = 0;
  std::string_view key_spelling_;
  std::string byte_key_;
  std::vector<std::string_view> texts_;
  std::string value_;
  bool document_is_due_ = false;  // It is written only if it is asked for.
};

}  // namespace keyleaf::dataset
