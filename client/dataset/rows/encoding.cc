#include "dataset/rows/encoding.h"

#include <fmt/core.h>
#include <iconv.h>

#include <array>
#include <cerrno>
#include <utility>

#include "dataset/text.h"

namespace keyleaf::dataset {
namespace {

using namespace std::string_view_literals;

struct Signature {
  std::string_view magic;
  std::string_view meaning;
};

// UTF-32LE comes before UTF-16LE, whose mark is a prefix of its own.
constexpr std::array kByteOrderMarks{
    Signature{"\xEF\xBB\xBF", "UTF-8"}, Signature{"\xFF\xFE\0\0"sv, "UTF-32LE"},
    Signature{"\0\0\xFE\xFF"sv, "UTF-32BE"}, Signature{"\xFF\xFE", "UTF-16LE"},
    Signature{"\xFE\xFF", "UTF-16BE"}};

constexpr std::array kNotText{
    Signature{"PK\x03\x04", "an .xlsx or .ods workbook, or a zip file (save the sheet as CSV)"},
    Signature{"\xD0\xCF\x11\xE0", "an .xls workbook (save the sheet as CSV)"},
    Signature{"%PDF-", "a PDF document (export the table as CSV)"},
    Signature{"\x28\xB5\x2F\xFD", "packed with zstd (unpack it, or pack it with gzip)"},
    Signature{"\xFD\x37zXZ", "packed with xz (unpack it, or pack it with gzip)"},
    Signature{"BZh91AY", "packed with bzip2 (unpack it, or pack it with gzip)"}};

std::optional<std::string> meaning_of(std::string_view head, std::span<const Signature> known) {
  for (const Signature& signature : known) {
    if (head.starts_with(signature.magic)) return std::string(signature.meaning);
  }
  return std::nullopt;
}

// In UTF-16, every other byte of digits, delimiters and Latin letters is zero.
std::optional<std::string> unmarked_utf16(std::string_view head) {
  head = head.substr(0, 1024);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t at = 0; at < head.size(); ++at) zeros[at % 2] += head[at] == '\0' ? 1U : 0U;
  const std::size_t many = head.size() / 8;
  if (zeros[1] > many && zeros[0] * 8 < zeros[1]) return "UTF-16LE";
  if (zeros[0] > many && zeros[1] * 8 < zeros[0]) return "UTF-16BE";
  return std::nullopt;
}

// Converts to UTF-8 with iconv.
class Converter {
 public:
  explicit Converter(const std::string& encoding)
      : handle_(::iconv_open("UTF-8", encoding.c_str())) {}
  Converter(const Converter&) = delete;
  Converter& operator=(const Converter&) = delete;
  ~Converter() {
    if (known()) ::iconv_close(handle_);
  }

  bool known() const { return reinterpret_cast<std::intptr_t>(handle_) != -1; }

  // Appends what it can to `out`, and returns how many bytes of `in` that took.
  std::size_t convert(std::string_view in, std::string& out) {
    constexpr std::size_t kWorstGrowth = 4;
    const std::size_t kept = out.size();
    std::size_t room = in.size() * kWorstGrowth;
    out.resize(kept + room);
    char* from = const_cast<char*>(in.data());  // iconv only reads it.
    char* to = &out[kept];
    std::size_t left = in.size();
    ::iconv(handle_, &from, &left, &to, &room);
    out.resize(out.size() - room);
    return in.size() - left;
  }

 private:
  iconv_t handle_;
};

class ConvertingSource final : public ByteSource {
 public:
  ConvertingSource(std::unique_ptr<ByteSource> source, std::string encoding)
      : source_(std::move(source)), encoding_(std::move(encoding)), converter_(encoding_) {}

  Result<bool> append_to(std::string& buffer) override {
    for (const std::size_t kept = buffer.size(); buffer.size() == kept;) {
      auto more = source_->append_to(pending_);
      if (!more || pending_.empty()) return more;
      // A character cut by the end of a block is completed by the next; a bad one stays stuck.
      const std::size_t taken = converter_.convert(pending_, buffer);
      if (taken == 0) {
        return bad_input(
            fmt::format("the text is not valid {} (name its encoding with --encoding)", encoding_));
      }
      pending_.erase(0, taken);
    }
    return true;
  }

 private:
  std::unique_ptr<ByteSource> source_;
  std::string encoding_;
  Converter converter_;
  std::string pending_;
};

Result<std::string> head_of(const InputFile& file) {
  const auto source = open_contents(file);
  if (!source) return std::unexpected(source.error());
  std::string head;
  if (const auto read = (*source)->append_to(head); !read) return std::unexpected(read.error());
  return head;
}

Result<Text> text_in(const std::optional<std::string>& encoding,
                     std::unique_ptr<ByteSource> source) {
  using enum RowDecoder::Mode;
  if (!encoding) return Text{std::move(source), RowDecoder(kUndecided)};
  const std::string name = ascii_lowercase(*encoding);
  if (name == "binary") return Text{std::move(source), RowDecoder(kVerbatim)};
  if (name == "utf-8" || name == "utf8") return Text{std::move(source), RowDecoder(kUtf8)};
  if (name.empty() || !Converter(name).known()) {
    return bad_input(
        fmt::format("{} is not a known encoding (`iconv --list` names them)", cited(*encoding)));
  }
  return Text{std::make_unique<ConvertingSource>(std::move(source), *encoding),
              RowDecoder(kVerbatim)};
}

}  // namespace

Result<std::string_view> RowDecoder::decode(std::string_view row) {
  if (mode_ == Mode::kVerbatim || is_ascii(row)) return row;
  const bool utf8 = is_utf8(row);
  if (mode_ == Mode::kUndecided) mode_ = utf8 ? Mode::kUtf8 : Mode::kWindows1252;
  if (mode_ == Mode::kUtf8) {
    if (utf8) return row;
    return bad_input("the text is not valid UTF-8 (name its encoding with --encoding)");
  }
  if (utf8) {
    return bad_input(
        "this row is UTF-8, but an earlier one is not (save the file in one encoding, or name it "
        "with --encoding)");
  }
  decoded_.clear();
  thread_local Converter converter("WINDOWS-1252");  // Too slow to open for each row.
  if (converter.known() && converter.convert(row, decoded_) == row.size()) return decoded_;
  return bad_input(
      "the text is neither UTF-8 nor Windows-1252 (name its encoding with --encoding)");
}

Result<Text> open_text(const InputFile& file, const std::optional<std::string>& encoding,
                       Notices& notices) {
  const auto head = head_of(file);
  if (!head) return std::unexpected(head.error());
  if (const auto what = meaning_of(*head, kNotText)) return bad_input("the file is " + *what);

  std::optional<std::string> chosen = encoding ? encoding : meaning_of(*head, kByteOrderMarks);
  if (!chosen) {
    chosen = unmarked_utf16(*head);
    if (chosen) {
      notices.add(fmt::format("{}: reading it as {} (--encoding overrides)", file.name(), *chosen));
    }
  }
  auto source = open_contents(file);
  if (!source) return std::unexpected(source.error());
  return text_in(chosen, std::move(*source));
}

}  // namespace keyleaf::dataset
