// Reading a cgroup's limits, from made-up files.
#include "server/program/cgroup.h"

#include <gtest/gtest.h>

#include <string>

#include "keyleaf/limits.h"
#include "support/temp_directory.h"

namespace keyleaf::testing {
namespace {

class Cgroup : public ::testing::Test {
 protected:
  using Found = server::CgroupLimits;

  void put(const std::string& path, std::string_view text) const {
    std::filesystem::create_directories((root / path).parent_path());
    write_file(root / path, text);
  }
  Found found() const { return server::read_cgroup_limits(root.path()); }

  TempDirectory root;
};

TEST_F(Cgroup, MissingOrSenselessFilesAreNoLimit) {
  EXPECT_EQ(found(), Found());
  put("proc/self/cgroup", "nonsense\n0::/\n");
  put("proc/self/mountinfo", "short line\n30 2 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n");
  put("sys/fs/cgroup/memory.max", "plenty\n");
  put("sys/fs/cgroup/cpu.max", "100000 0\n");
  EXPECT_EQ(found(), Found());
}

TEST_F(Cgroup, AContainerOfVersion2SeesItsOwnAtTheMountPoint) {
  put("proc/self/cgroup", "0::/\n");
  put("proc/self/mountinfo", "30 2 0:26 / /sys/fs/cgroup ro,nosuid - cgroup2 cgroup rw\n");
  put("sys/fs/cgroup/memory.max", "max\n");
  put("sys/fs/cgroup/cpu.max", "max 100000\n");
  EXPECT_EQ(found(), Found());
  put("sys/fs/cgroup/memory.max", "134217728\n");
  put("sys/fs/cgroup/cpu.max", "50000 100000\n");
  EXPECT_EQ(found(), (Found{128 * limits::kMiB, 0.5}));
}

TEST_F(Cgroup, TheTightestOfNestedOnesCounts) {
  put("proc/self/cgroup", "0::/system.slice/a:b.service\n");
  put("proc/self/mountinfo", "30 2 0:26 / /my\\040cgroups rw shared:4 - cgroup2 cgroup2 rw\n");
  put("my cgroups/other.slice/memory.max", "1\n");
  put("my cgroups/system.slice/memory.max", "2000\n");
  put("my cgroups/system.slice/cpu.max", "400000 100000\n");
  put("my cgroups/system.slice/a:b.service/memory.max", "3000\n");
  put("my cgroups/system.slice/a:b.service/cpu.max", "20000 10000\n");
  EXPECT_EQ(found(), (Found{2000, 2.0}));
  put("my cgroups/system.slice/a:b.service/memory.high", "1000\n");
  EXPECT_EQ(found().memory_bytes, 1000);
}

TEST_F(Cgroup, AContainerOfVersion1HasItsOwnMountedForEachController) {
  put("proc/self/cgroup", "5:cpuset:/\n4:memory:/docker/c0\n3:cpu,cpuacct:/docker/c0\n0::/\n");
  put("proc/self/mountinfo",
      "31 2 0:27 / /sys/fs/cgroup/cpuset ro - cgroup cgroup rw,cpuset\n"
      "32 2 0:28 /docker/other /mnt ro - cgroup cgroup rw,memory\n"
      "33 2 0:28 /docker/c0 /sys/fs/cgroup/memory ro master:9 - cgroup cgroup rw,memory\n"
      "34 2 0:29 /docker/c0 /sys/fs/cgroup/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct\n"
      "35 2 0:30 / /sys/fs/cgroup/unified ro - cgroup2 cgroup2 rw\n");
  put("mnt/memory.limit_in_bytes", "1\n");
  put("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
  put("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  put("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(found(), Found());
  put("sys/fs/cgroup/memory/memory.limit_in_bytes", "268435456\n");
  put("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "150000\n");
  EXPECT_EQ(found(), (Found{256 * limits::kMiB, 1.5}));
  put("sys/fs/cgroup/memory/memory.stat", "cache 0\nhierarchical_memory_limit 4096\nrss 0\n");
  EXPECT_EQ(found().memory_bytes, 4096);
}

TEST_F(Cgroup, NestedOnesOfVersion1CountToo) {
  put("proc/self/cgroup", "4:memory:/pod/container\n");
  put("proc/self/mountinfo", "33 2 0:28 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n");
  put("sys/fs/cgroup/memory/pod/memory.limit_in_bytes", "8192\n");
  put("sys/fs/cgroup/memory/pod/container/memory.limit_in_bytes", "9223372036854771712\n");
  EXPECT_EQ(found(), (Found{8192, std::nullopt}));
}

}  // namespace
}  // namespace keyleaf::testing
