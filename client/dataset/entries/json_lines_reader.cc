#include "dataset/entries/json_lines_reader.h"

#include <absl/strings/escaping.h>
#include <fmt/core.h>
#include <simdjson.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

namespace dom = simdjson::dom;

constexpr std::string_view kJsonBlanks = " \t\r\n";
constexpr std::array<std::string_view, 8> kDumpMembers{
    "key",    "key_base64", "value",           "value_base64",
    "fields", "base_key",   "base_key_base64", "revision"};

std::string_view without_json_blanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(kJsonBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kJsonBlanks) + 1);
}

std::optional<dom::element> member_of(const dom::object& object, std::string_view name) {
  dom::element element;
  if (object.at_key(name).get(element) != simdjson::SUCCESS) return std::nullopt;
  return element;
}

template <typename Wanted>
std::optional<Wanted> as(const std::optional<dom::element>& element) {
  Wanted wanted{};
  if (!element || element->get(wanted) != simdjson::SUCCESS) return std::nullopt;
  return wanted;
}

// Also 7.0, as pandas writes it, as far as a double is exact.
std::optional<std::int64_t> whole_number_in(const dom::element& element) {
  constexpr double kExactBelow = 0x1p53;
  if (const auto integer = as<std::int64_t>(element)) return integer;
  const auto real = as<double>(element);
  if (!real || std::abs(*real) >= kExactBelow || std::trunc(*real) != *real) return std::nullopt;
  return static_cast<std::int64_t>(*real);
}

std::string spelling_of(const dom::element& element) {
  const auto text = as<std::string_view>(element);
  return text ? std::string(*text) : simdjson::minify(element);
}

bool is_dumped_record(const dom::object& object) {
  for (const dom::key_value_pair member : object) {
    if (std::ranges::count(kDumpMembers, member.key) == 0) return false;
  }
  return (member_of(object, "key") || member_of(object, "key_base64")) &&
         (as<std::string_view>(member_of(object, "value")) || member_of(object, "value_base64") ||
          member_of(object, "fields"));
}

// The dump of a secondary index holds records of its base.
std::string dumped_key_name(const dom::object& record) {
  return member_of(record, "base_key") || member_of(record, "base_key_base64") ? "base_key" : "key";
}

// Takes the string of this name, or its bytes from the member that has them in Base64.
Result<> read_dumped_bytes(const dom::object& record, const std::string& name, std::string& bytes) {
  if (const auto text = as<std::string_view>(member_of(record, name))) {
    bytes = *text;
    return {};
  }
  const auto coded = as<std::string_view>(member_of(record, name + "_base64"));
  if (coded && absl::Base64Unescape({coded->data(), coded->size()}, &bytes)) return {};
  return bad_input(
      fmt::format(R"(the line has neither a string "{0}" nor Base64 in "{0}_base64")", name));
}

std::string explain_json_error(simdjson::error_code error, std::string_view line) {
  switch (error) {
    case simdjson::UTF8_ERROR: return "the text is not UTF-8 (name its encoding with --encoding)";
    case simdjson::NUMBER_ERROR:
    case simdjson::NUMBER_OUT_OF_RANGE:
      return "a number is malformed, or is too large for 64 bits (put it in quotes)";
    case simdjson::DEPTH_ERROR:
      return fmt::format("objects and arrays lie {} or more deep (flatten them)",
                         limits::kMaxJsonLineDepth);
    default:
      return fmt::format(
          "{} is not one whole JSON object (`jq -c .` puts each on a line of its own, and `jq -c "
          "'.[]'` each of an array)",
          cited(line));
  }
}

class JsonLinesReader final : public EntrySource {
 public:
  JsonLinesReader(const InputFile& file, EntryOptions options, Notices& notices)
      : file_(file), options_(std::move(options)), notices_(notices) {}

  Result<> restart(std::uint64_t line) override {
    auto text = open_text(file_, options_.table.encoding, notices_);
    if (!text) return bad_input(fmt::format("{}: {}", file_.name(), text.error().message));
    RowScanner scanner(std::move(text->source), limits::kMaxJsonLineBytes);
    scanner.set_dialect({.delimiter = ' ', .quote = std::nullopt});
    lines_.emplace(file_, std::move(scanner), options_.table.skip_bad_rows, notices_);
    lines_->skip_to(line);
    return {};
  }

  client::KeyView key() const override {
    if (options_.byte_keys) return byte_key_;
    return integer_key_;
  }

  std::string_view value() override { return value_; }
  RowReader& rows() override { return *lines_; }

  // Settles from the first object whether the lines are records or documents.
  Result<ShapeHint> examine_first_object() {
    if (parser_.allocate(limits::kKiB, limits::kMaxJsonLineDepth) != simdjson::SUCCESS)
      throw std::bad_alloc();
    if (Result<> opened = restart(1); !opened) return std::unexpected(opened.error());
    while (lines_->next().value_or(false)) {
      if (const auto object = parse_object()) return examine(*object);
      if (!options_.table.skip_bad_rows) break;
    }
    return ShapeHint();
  }

 private:
  Result<ShapeHint> examine(const dom::object& object) {
    is_dump_ =
        !options_.key_column && options_.values != ValueForm::kJson && is_dumped_record(object);
    if (is_dump_) {
      const std::string key = dumped_key_name(object);
      const auto fields = as<dom::array>(member_of(object, "fields"));
      if (fields)
        return ShapeHint{.fields = static_cast<std::uint32_t>(fields->size()),
                         .repeats_are_duplicates = key == "key"};
      return ShapeHint{.byte_keys = !as<std::int64_t>(member_of(object, key)),
                       .repeats_are_duplicates = key == "key"};
    }
    if (options_.fields)
      return lines_->error_here(
          "a record index takes only what `dump --json` wrote (load documents into another index)");
    if (options_.key_column)
      return ShapeHint{
          .byte_keys = as<std::string_view>(member_of(object, *options_.key_column)).has_value()};
    const std::string_view first = object.size() > 0 ? object.begin().key() : "id";
    return lines_->error_here(
        fmt::format("the objects need a key (name its member, as in --key-column {})",
                    cited(member_of(object, "id") ? "id" : first)));
  }

  // It lasts until the next call.
  Result<dom::object> parse_object() {
    const std::string_view line = without_json_blanks(lines_->raw_row());
    dom::object object;
    const simdjson::error_code error = parser_.parse(line.data(), line.size()).get(object);
    if (error == simdjson::SUCCESS) return object;
    return bad_input(explain_json_error(error, line));
  }

  Result<bool> parse_row() override {
    const auto object = parse_object();
    if (!object) return lines_->error_here(object.error().message);
    Result<> done = is_dump_ ? read_record(*object) : read_document(*object);
    if (done) done = check_entry_size(entry());
    if (!done) return lines_->error_here(done.error().message);
    return true;
  }

  Result<> read_document(const dom::object& document) {
    value_ = without_json_blanks(lines_->raw_row());
    return read_key(document, options_.key_column.value_or(""));
  }

  Result<> read_record(const dom::object& record) {
    if (!is_dumped_record(record)) {
      return bad_input(
          "the line is not a record from `dump --json`, as the first is (for documents, name the "
          "key's member with --key-column)");
    }
    if (options_.fields) return read_fields(record);
    if (member_of(record, "fields"))
      return bad_input("the line has fields, but the index holds bytes (load it into a new index)");
    const std::string name = dumped_key_name(record);
    const bool is_coded = options_.byte_keys && !member_of(record, name);
    const Result<> key =
        is_coded ? read_dumped_bytes(record, name, byte_key_) : read_key(record, name);
    return key ? read_dumped_bytes(record, "value", value_) : key;
  }

  Result<> read_fields(const dom::object& record) {
    const auto fields = as<dom::array>(member_of(record, "fields"));
    if (!fields || fields->size() != *options_.fields || options_.byte_keys) {
      return bad_input(fmt::format(
          "the line is not a record of {} fields, as the index holds (load it into a new index)",
          *options_.fields));
    }
    value_.clear();
    for (const dom::element element : *fields) {
      const auto field = as<std::int64_t>(element);
      if (!field || !std::in_range<std::int32_t>(*field))
        return bad_input("a field is not a 32-bit integer");
      if (value_.empty()) integer_key_ = *field;
      append_field(value_, static_cast<std::int32_t>(*field));
    }
    return {};
  }

  // An integer and its plain decimal text stand for each other.
  Result<> read_key(const dom::object& object, const std::string& name) {
    const auto member = member_of(object, name);
    if (!member)
      return bad_input(fmt::format(
          "the object has no member {} (--skip-bad-rows leaves such lines out)", cited(name)));
    const auto text = as<std::string_view>(member);
    const auto integer = text ? parse_exactly<std::int64_t>(*text) : whole_number_in(*member);
    if (options_.byte_keys && (text || integer || member->is_uint64())) {
      byte_key_ = !text && integer ? std::to_string(*integer) : spelling_of(*member);
      return {};
    }
    if (integer && (!text || std::to_string(*integer) == *text)) {
      integer_key_ = *integer;
      return {};
    }
    if (text || member->is_uint64()) {
      return bad_input(
          fmt::format("key {} is not a plain 64-bit integer (use --key bytes for text keys)",
                      cited(spelling_of(*member))));
    }
    return bad_input(fmt::format(
        "member {} is neither a string nor an integer (choose another with --key-column)",
        cited(name)));
  }

  const InputFile& file_;
  EntryOptions options_;
  Notices& notices_;
  std::optional<RowReader> lines_;
  dom::parser parser_;
  bool is_dump_ = false;
  std::int64_t integer_key_ = 0;
  std::string byte_key_;
  std::string value_;
};

// Whether the text starts as an object with a member does, alone or in an array.
bool starts_as_json(std::string_view text) {
  if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  text = without_json_blanks(text);
  if (text.starts_with('[')) text = without_json_blanks(text.substr(1));
  return text.starts_with('{') && without_json_blanks(text.substr(1)).starts_with('"');
}

}  // namespace

bool holds_json(const InputFile& file, const TableOptions& options) {
  if (options.delimiter) return false;
  std::string name = ascii_lowercase(file.name());
  if (name.ends_with(".gz")) name.resize(name.rfind('.'));
  if (name.ends_with(".jsonl") || name.ends_with(".ndjson")) return true;
  Notices unheard([](std::string_view /*notice*/) {});
  const auto text = open_text(file, options.encoding, unheard);
  std::string head;
  return text && text->source->append_to(head).value_or(false) && starts_as_json(head);
}

Result<std::unique_ptr<EntrySource>> open_json_lines(const InputFile& file,
                                                     const EntryOptions& options,
                                                     Notices& notices) {
  if (!options.value_columns.empty() || options.has_header.value_or(false)) {
    return bad_input(file.name() +
                     ": JSON lines are stored whole, and have no header (leave out --value-columns "
                     "and --header; `jq -c` can choose members)");
  }
  auto reader = std::make_unique<JsonLinesReader>(file, options, notices);
  if (const auto hint = reader->examine_first_object(); !hint) return std::unexpected(hint.error());
  if (Result<> opened = reader->restart(1); !opened) return std::unexpected(opened.error());
  return reader;
}

Result<ShapeHint> shape_of_json_lines(const InputFile& file, const EntryOptions& options) {
  Notices unheard([](std::string_view /*notice*/) {});
  return JsonLinesReader(file, options, unheard).examine_first_object();
}

}  // namespace keyleaf::dataset
