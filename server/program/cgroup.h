// The limits that a container or a systemd unit puts on this process, in cgroups v1 or v2.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

namespace keyleaf::server {

struct CgroupLimits {
  std::optional<std::uint64_t> memory_bytes;
  std::optional<double> cores;  // The CPU quota.

  friend bool operator==(const CgroupLimits&, const CgroupLimits&) = default;
};

// The tightest of the process's cgroup and of those above it. What cannot be read is no limit.
// /proc and the mount points are looked for below `root`.
CgroupLimits read_cgroup_limits(const std::filesystem::path& root = "/");

}  // namespace keyleaf::server
