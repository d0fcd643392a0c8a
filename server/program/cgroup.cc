#include "server/program/cgroup.h"

#include <absl/strings/numbers.h>
#include <absl/strings/str_replace.h>
#include <absl/strings/str_split.h>

#include <algorithm>
#include <fstream>
#include <iterator>
#include <string>
#include <vector>

namespace keyleaf::server {
namespace {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

// For "no limit", v1 shows a number just below 2^63.
constexpr std::uint64_t kUnlimitedBytes = std::uint64_t{1} << 62U;

Words lines_of(const fs::path& path) {
  Words lines;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) lines.push_back(line);
  return lines;
}

Words words_of(const fs::path& path) {
  std::ifstream file(path);
  return {std::istream_iterator<std::string>(file), {}};
}

// "max" and -1 mean no limit.
std::optional<std::uint64_t> limit_at(const Words& words, std::size_t position) {
  std::uint64_t number = 0;
  const bool is_number = position < words.size() && absl::SimpleAtoi(words[position], &number);
  return is_number && number > 0 && number < kUnlimitedBytes ? std::optional(number) : std::nullopt;
}

template <typename T>
void tighten(std::optional<T>& limit, std::optional<T> other) {
  if (other) limit = std::min(limit.value_or(*other), *other);
}

bool lists(const std::string& list, const std::string& item) {
  const Words items = absl::StrSplit(list, ',');
  return std::ranges::count(items, item) > 0;
}

// The lines are ID:CONTROLLERS:PATH. That of v2 has no controllers.
std::optional<fs::path> own_cgroup(const fs::path& root, const std::string& controller) {
  for (const std::string& line : lines_of(root / "proc/self/cgroup")) {
    const Words fields = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() == 3 && lists(fields[1], controller)) return fields[2];
  }
  return std::nullopt;
}

struct CgroupMount {
  fs::path top;  // The cgroup that shows at the mount point.
  fs::path point;
};

// The lines are ID PARENT DEVICE TOP POINT ... - TYPE SOURCE OPTIONS, with spaces in octal.
std::vector<CgroupMount> mounts_of(const fs::path& root, const std::string& controller) {
  const auto unescaped = [](const std::string& path) {
    return absl::StrReplaceAll(path, {{"\\040", " "}, {"\\134", "\\"}});
  };
  std::vector<CgroupMount> mounts;
  for (const std::string& line : lines_of(root / "proc/self/mountinfo")) {
    const Words fields = absl::StrSplit(line, ' ');
    if (fields.size() < 10) continue;
    const std::string& type = fields[fields.size() - 3];
    const bool matches = controller.empty() ? type == "cgroup2"
                                            : type == "cgroup" && lists(fields.back(), controller);
    if (matches) mounts.push_back({unescaped(fields[3]), unescaped(fields[4])});
  }
  return mounts;
}

// From the mount point down to the process's own. The controller is empty for v2.
std::vector<fs::path> cgroup_directories(const fs::path& root, const std::string& controller) {
  const std::optional<fs::path> own = own_cgroup(root, controller);
  if (!own) return {};
  for (const CgroupMount& mount : mounts_of(root, controller)) {
    const fs::path below = own->lexically_relative(mount.top);
    if (below.empty() || *below.begin() == "..") continue;
    std::vector directories{root / mount.point.relative_path()};
    for (const fs::path& name : below) directories.push_back(directories.back() / name);
    return directories;
  }
  return {};
}

std::optional<double> cores_of(std::optional<std::uint64_t> quota,
                               std::optional<std::uint64_t> period) {
  if (!quota || !period) return std::nullopt;
  return static_cast<double>(*quota) / static_cast<double>(*period);
}

void read_version_2(const fs::path& root, CgroupLimits& found) {
  for (const fs::path& directory : cgroup_directories(root, "")) {
    tighten(found.memory_bytes, limit_at(words_of(directory / "memory.max"), 0));
    // Past this one a process is not killed, but all but stopped.
    tighten(found.memory_bytes, limit_at(words_of(directory / "memory.high"), 0));
    const Words quota = words_of(directory / "cpu.max");
    tighten(found.cores, cores_of(limit_at(quota, 0), limit_at(quota, 1)));
  }
}

void read_version_1(const fs::path& root, CgroupLimits& found) {
  for (const fs::path& directory : cgroup_directories(root, "memory")) {
    tighten(found.memory_bytes, limit_at(words_of(directory / "memory.limit_in_bytes"), 0));
    // This covers the cgroups above a container's, which it cannot see.
    const Words statistics = words_of(directory / "memory.stat");
    const auto label = std::ranges::find(statistics, "hierarchical_memory_limit");
    tighten(found.memory_bytes,
            limit_at(statistics, static_cast<std::size_t>(label - statistics.begin()) + 1));
  }
  for (const fs::path& directory : cgroup_directories(root, "cpu")) {
    tighten(found.cores, cores_of(limit_at(words_of(directory / "cpu.cfs_quota_us"), 0),
                                  limit_at(words_of(directory / "cpu.cfs_period_us"), 0)));
  }
}

}  // namespace

CgroupLimits read_cgroup_limits(const fs::path& root) {
  CgroupLimits found;
  read_version_2(root, found);
  read_version_1(root, found);
  return found;
}

}  // namespace keyleaf::server
