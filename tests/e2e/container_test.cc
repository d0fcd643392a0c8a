// The programs under what a container imposes, staged in a mount namespace: limits and a read-only
// root. The limits are made-up files, so the kernel does not enforce them and the tests measure.
#include <fmt/core.h>

#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

class Contained : public CliTest {
 protected:
  void SetUp() override {
    const Ran tried = contained("limit 128 max");
    if (tried.status != 0) GTEST_SKIP() << "cgroups cannot be staged here: " << tried.err;
  }

  // In the script, `limit MIB QUOTA` covers every cgroup with limits of both versions, `serve
  // FLAG...` starts a daemon that logs to `log`, and `peak` prints its most resident MiB so far.
  Ran contained(const std::string& script) const {
    write_file(directory / "script", R"(
      set -eo pipefail
      trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT
      limit() {
        points=$(findmnt --noheadings --list --types cgroup,cgroup2 --output TARGET)
        for point in $points; do
          mount -t tmpfs limits "$point"
          echo $(($1 << 20)) | tee "$point"/memory.{max,limit_in_bytes} >/dev/null
          echo "$2 100000" > "$point/cpu.max"
          echo "$2" > "$point/cpu.cfs_quota_us"
          echo 100000 > "$point/cpu.cfs_period_us"
        done
      }
      serve() {
        rm -f ready; mkfifo ready
        keyleafd --listen 127.0.0.1:0 --data-dir limited "$@" >ready 2>log &
        daemon=$!
        read -r _ _ _ KEYLEAF_SERVER < ready
      }
      peak() { awk '/^VmHWM/ { print int($2 / 1024) }' "/proc/$daemon/status"; }
      )" + script);
    return shell("unshare --map-root-user --mount bash script");
  }

  // Defines `rows COUNT`, which prints rows of about 1,000 bytes.
  static constexpr const char* kRows = R"(
      rows() { seq "$@" | sed "s/$/,$(printf '%01000d' 0 | tr 0 v)/"; }
  )";

  // A sanitizer's own memory would be counted.
  static void expect_peak_below(const Ran& ran, [[maybe_unused]] int mebibytes) {
    ASSERT_EQ(ran.status, 0) << ran;
    RecordProperty("peak_mib", std::stoi(ran.out));
#ifndef __SANITIZE_ADDRESS__
    EXPECT_LT(std::stoi(ran.out), mebibytes) << ran;
#endif
  }
};

TEST_F(Contained, TheDefaultsFitTheLimitsAndAreLogged) {
  const Ran ran = contained("limit 256 50000; serve; cat log");
  EXPECT_THAT(ran.out, HasSubstr("may use 256 MiB of memory and 0.5 cores: cache=64MiB threads=1"));
  EXPECT_THAT(ran.out, ::testing::Not(HasSubstr("warning")));
}

TEST_F(Contained, SettingsBeatTheDefaultsButACacheThatCannotFitGetsAWarning) {
  const Ran ran = contained("limit 256 50000; serve --cache-size 200M --threads 3; cat log");
  EXPECT_THAT(ran.out, HasSubstr("cache=200MiB threads=3"));
  EXPECT_THAT(ran.out, ::testing::ContainsRegex("warning a cache of 200 MiB.*--cache-size 128MiB"));
}

TEST_F(Contained, FourHundredMegabytesOfRowsLoadUnder128MiB) {
  expect_peak_below(contained(kRows + std::string(R"(
    limit 128 max; serve
    rows 400000 > rows.csv
    keyleaf load rows.csv >&2
    keyleaf --index batches load --no-bulk rows.csv >&2
    keyleaf --index batches search 400000 >/dev/null
    peak)")),
                    128);
}

TEST_F(Contained, EightLoadsAtOnceStayUnder128MiB) {
  expect_peak_below(contained(kRows + std::string(R"(
    limit 128 max; serve
    rows 50000 > rows.csv
    seq 8 | xargs --max-procs 8 -I {} keyleaf --index part{} load rows.csv >&2
    peak)")),
                    128);
}

TEST_F(Contained, LoadTakesAPipeWhereOnlyTheHomeDirectoryIsWritable) {
  const Ran ran = contained(R"(
    mkdir home
    mount -t tmpfs home home
    for folder in /tmp /var/tmp; do
      mount --rbind "$folder" "$folder"
      mount -o remount,bind,ro "$folder"
    done
    unset TMPDIR TMP TEMP TEMPDIR
    echo 1,one | HOME=$PWD/home keyleaf load - >&2
    echo 2,two | HOME=/tmp keyleaf load - || keyleaf range)");
  EXPECT_THAT(ran.out, ::testing::AllOf(HasSubstr("one"), ::testing::Not(HasSubstr("two")))) << ran;
  EXPECT_THAT(ran.err, HasSubstr("(see TMPDIR): Read-only file system"));
}

}  // namespace
}  // namespace keyleaf::testing
