#include "dataset/rows/byte_source.h"

#include <fmt/core.h>
#include <zlib.h>

#include <array>
#include <string_view>

namespace keyleaf::dataset {
namespace {

class FileSource final : public ByteSource {
 public:
  explicit FileSource(const InputFile& file) : file_(file) {}

  Result<bool> append_to(std::string& buffer) override {
    const std::size_t kept = buffer.size();
    buffer.resize(kept + kBlockBytes);
    const auto count = file_.read_at(offset_, std::span(buffer).subspan(kept));
    buffer.resize(kept + count.value_or(0));
    if (!count) return std::unexpected(count.error());
    offset_ += *count;
    return *count > 0;
  }

 private:
  const InputFile& file_;
  std::uint64_t offset_ = 0;
};

class GzipSource final : public ByteSource {
 public:
  explicit GzipSource(const InputFile& file) : file_(file) {
    constexpr int kGzipFraming = 16;
    inflateInit2(&stream_, MAX_WBITS + kGzipFraming);  // If it fails, so does inflate().
  }
  GzipSource(const GzipSource&) = delete;
  GzipSource& operator=(const GzipSource&) = delete;
  ~GzipSource() override { ::inflateEnd(&stream_); }

  Result<bool> append_to(std::string& buffer) override {
    const std::size_t kept = buffer.size();
    buffer.resize(kept + kBlockBytes);
    stream_.next_out = reinterpret_cast<Bytef*>(&buffer[kept]);
    stream_.avail_out = kBlockBytes;
    Result<bool> more = true;
    while (more.value_or(false) && stream_.avail_out > 0) more = inflate_some();
    buffer.resize(buffer.size() - stream_.avail_out);
    if (!more) return more;
    return buffer.size() > kept;
  }

 private:
  // Returns false at the end. A file may be several gzip members laid end to end.
  Result<bool> inflate_some() {
    if (stream_.avail_in == 0) {
      packed_.clear();
      if (auto more = file_.append_to(packed_); !more) return more;
      if (packed_.empty() && between_members_) return false;
      stream_.next_in = reinterpret_cast<Bytef*>(packed_.data());
      stream_.avail_in = static_cast<uInt>(packed_.size());
    }
    const int status = ::inflate(&stream_, Z_NO_FLUSH);
    between_members_ = status == Z_STREAM_END;
    if (between_members_) ::inflateReset(&stream_);
    if (status == Z_OK || between_members_) return true;
    return bad_input(fmt::format("the gzip data is {} (fetch or pack the file again)",
                                 status == Z_BUF_ERROR ? "cut short" : "damaged"));
  }

  FileSource file_;
  std::string packed_;
  z_stream stream_{};
  bool between_members_ = false;
};

}  // namespace

Result<std::unique_ptr<ByteSource>> open_contents(const InputFile& file) {
  std::array<char, 2> magic{};
  if (const auto count = file.read_at(0, magic); !count) return std::unexpected(count.error());
  if (magic == std::array{'\x1F', '\x8B'}) return std::make_unique<GzipSource>(file);
  return std::make_unique<FileSource>(file);
}

}  // namespace keyleaf::dataset
