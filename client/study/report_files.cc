#include "study/report_files.h"

#include <unistd.h>

#include <filesystem>

#include "dataset/file_descriptor.h"
#include "dataset/output_file.h"
#include "study/html_report.h"
#include "study/results.h"

namespace keyleaf::study {
namespace {

namespace fs = std::filesystem;
using dataset::bad_input;

// Empty for a path that cannot be followed.
fs::path resolved(const std::string& path) {
  std::error_code unknown;
  return fs::weakly_canonical(fs::absolute(path, unknown), unknown);
}

// Such as /dev/null, which is written in place and loses nothing by it.
bool is_device_or_pipe(const std::string& path) {
  std::error_code unknown;
  return fs::is_other(path, unknown);
}

Result<> check_target(const std::string& path, std::span<const std::string> inputs) {
  if (path.empty() || path == "-") return bad_input("--csv and --html each take a file's name");
  if (is_device_or_pipe(path)) return {};
  const fs::path target = resolved(path);
  if (std::error_code unknown; fs::is_directory(target, unknown)) {
    return dataset::cannot("create", path, std::make_error_code(std::errc::is_a_directory));
  }
  if (::access(target.parent_path().c_str(), W_OK) != 0) return dataset::cannot("create", path);
  for (const std::string& input : inputs) {
    if (resolved(input) != target) continue;
    return bad_input(path + " would be both read and replaced (see --csv and --html)");
  }
  return {};
}

Result<> write_text(const std::string& path, const std::string& text) {
  constexpr mode_t kAsUmaskAllows = 0666;
  return dataset::write_whole_file(path, kAsUmaskAllows,
                                   [&text](const dataset::ByteSink& sink) { return sink(text); });
}

}  // namespace

Result<> ReportFiles::check(std::span<const std::string> inputs) const {
  for (const std::string& path : {csv, html}) {
    if (Result<> usable = check_target(path, inputs); !usable) return usable;
  }
  if (is_device_or_pipe(csv) || resolved(csv) != resolved(html)) return {};
  return bad_input("--csv and --html both name " + csv + " (give each its own file)");
}

Result<> ReportFiles::write(std::span<const Trial> trials, const std::string& settings) const {
  if (Result<> written = write_text(csv, as_csv(detail_rows(trials))); !written) return written;
  return write_text(html, html_report(trials, settings));
}

}  // namespace keyleaf::study
