#include "server/program/backup_input.h"

#include <unistd.h>
#include <zlib.h>

#include <cerrno>
#include <memory>
#include <span>
#include <string>
#include <system_error>

#include "keyleaf/limits.h"
#include "server/failure.h"

namespace keyleaf::server {
namespace {

// zlib passes on unchanged what is not in gzip.
using GzipFile = std::unique_ptr<gzFile_s, decltype(&::gzclose)>;

constexpr unsigned kGzipBufferBytes = 128 * limits::kKiB;

Result<std::size_t> read_unpacked(gzFile file, const std::string& name, std::span<char> into) {
  const int count = ::gzread(file, into.data(), static_cast<unsigned>(into.size()));
  if (count > 0) return static_cast<std::size_t>(count);
  const std::error_code cause(errno, std::generic_category());
  int status = Z_OK;
  ::gzerror(file, &status);
  if (status == Z_OK) return 0;
  if (status == Z_ERRNO) {
    return fail(ErrorCode::kUnavailable, "cannot read {}: {}", name, cause.message());
  }
  return fail(ErrorCode::kDataLoss, "{} is damaged: its gzip data {}", name,
              status == Z_BUF_ERROR ? "is cut short" : "cannot be unpacked");
}

}  // namespace

Result<BackupSummary> restore_from(const std::filesystem::path& input, const Options& options) {
  const bool is_standard = input == "-";
  if (is_standard && ::isatty(STDIN_FILENO) != 0) {
    return invalid("standard input is a terminal; pipe a backup into it, or name a file");
  }
  const std::string name = is_standard ? "standard input" : input.string();
  const GzipFile file(is_standard ? ::gzdopen(STDIN_FILENO, "rb") : ::gzopen(input.c_str(), "rbe"),
                      ::gzclose);
  if (!file) {
    const std::error_code cause(errno, std::generic_category());
    return fail(cause.value() == ENOENT ? ErrorCode::kNotFound : ErrorCode::kUnavailable,
                "cannot open {}: {}", name, cause.message());
  }
  ::gzbuffer(file.get(), kGzipBufferBytes);

  // A plain file can be read twice, and so is verified before anything is written.
  std::error_code error;
  if (!is_standard && std::filesystem::is_regular_file(input, error) &&
      ::gzdirect(file.get()) != 0) {
    return restore(input, options);
  }
  const auto read = [&](std::span<char> into) { return read_unpacked(file.get(), name, into); };
  return restore(BackupStream{name, read}, options);
}

}  // namespace keyleaf::server
