#include "cli/script_reader.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "cli/interrupt.h"
#include "dataset/file_descriptor.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {

Result<std::optional<std::string>> ScriptReader::next() {
  ++line_;
  std::size_t end = 0;
  while (true) {
    end = std::min(buffer_.find('\n', position_), buffer_.size());
    if (end - position_ > limits::kMaxScriptLineBytes) {
      return bad_input(fmt::format("the line is longer than {} MiB (is this a script?)",
                                   limits::kMaxScriptLineBytes / limits::kMiB));
    }
    if (end < buffer_.size() || exhausted_) break;
    if (Result<> filled = refill(); !filled) return std::unexpected(filled.error());
  }
  if (position_ == buffer_.size()) return std::nullopt;

  std::string_view text = std::string_view(buffer_).substr(position_, end - position_);
  position_ = std::min(end + 1, buffer_.size());
  constexpr std::string_view kMark = "\xEF\xBB\xBF";
  if (line_ == 1 && text.starts_with(kMark)) text.remove_prefix(kMark.size());
  while (text.ends_with('\r')) text.remove_suffix(1);
  if (text.contains('\0') || text.contains('\r')) {
    return bad_input(
        "the line holds a zero byte or a lone CR (save the script as UTF-8, with LF or CRLF)");
  }
  return std::string(text);
}

Result<> ScriptReader::refill() {
  constexpr std::size_t kBlockBytes = 64 * limits::kKiB;
  buffer_.erase(0, std::exchange(position_, 0));
  const std::size_t kept = buffer_.size();
  buffer_.resize(kept + kBlockBytes);
  const ssize_t count = ::read(descriptor_, &buffer_[kept], kBlockBytes);
  if (count < 0 && errno != EINTR) return dataset::cannot("read", name_);
  buffer_.resize(kept + static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
  exhausted_ = count == 0;
  if (count < 0 && Interrupt::happened())
    return client::fail(client::ErrorCode::kCancelled, "interrupted");
  return {};
}

}  // namespace keyleaf::cli
