// Cuts the power at every I/O step of a workload, and of the recovery that follows.
// KEYLEAF_CRASH_SEEDS=FIRST-LAST runs those workloads in place of the first alone.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cstdlib>
#include <numeric>

#include "core/support/workload.h"

namespace keyleaf::testing {
namespace {

using ::testing::IsEmpty;
using Disk = std::shared_ptr<SimulatedFileSystem>;
using Saboteur = SimulatedFileSystem::Hook;

// A long workload outgrows it.
constexpr std::uint64_t kHistoryBytes = 64 * limits::kKiB;

std::vector<std::uint64_t> seeds() {
  const char* const given = std::getenv("KEYLEAF_CRASH_SEEDS");  // NOLINT(concurrency-mt-unsafe)
  const std::string range = given != nullptr ? given : "1-1";
  const std::uint64_t last = std::stoul(range.substr(range.find('-') + 1));
  std::vector<std::uint64_t> all;
  for (std::uint64_t seed = std::stoul(range); seed <= last; ++seed) all.push_back(seed);
  return all;
}

class CrashTrial {
 public:
  CrashTrial(std::uint64_t seed, SyncMode sync) : seed_(seed), sync_(sync) {}

  // Grows and shrinks the indexes, crashing at each step unless `crashing` is off.
  void run(int commands, const Saboteur& sabotage = {}, bool crashing = true) {
    disk_->set_hook([&](Io io, const std::string& file) {
      if (io != Io::kRead && crashing) crash();
      // Writes go on while a checkpoint is being written.
      if (io == Io::kWrite && file == "pages" && std::exchange(checkpointing_, false)) {
        workload_.run_batch(*db_, growth_);
      }
      return sabotage ? sabotage(io, file) : Verdict::kProceed;
    });
    if (open()) {
      for (int i = 0; i < commands && failures.empty(); ++i) {
        growth_ = i < commands * 3 / 5 ? 90 : 10;
        command();
        if (i % 12 == 11) checkpoint();
        if (i % 5 == 4) background_->tick();
      }
      if (!crashing) crash_and_restart();
      for (const IndexInfo& info : (*db_)->list_indexes()) tally(db_->index(info.name).stats());
    }
    db_.reset();
    disk_->set_hook({});
    crash();
  }

  std::size_t points = 0;
  std::size_t points_in_recovery = 0;
  Counters work;
  std::vector<std::string> failures;

 private:
  bool open() {
    Options options = on(disk_, background_);
    options.scrub_bytes_per_second = 0;
    options.sync = sync_;
    options.history_bytes = kHistoryBytes;
    try {
      db_.emplace(options);
    } catch (const std::runtime_error&) {
      return false;  // Sabotaged. What it left must still open.
    }
    return true;
  }

  void command() { workload_.step(*db_, growth_); }

  void checkpoint() {
    checkpointing_ = true;
    std::ignore = (*db_)->checkpoint();
    checkpointing_ = false;
  }

  void tally(const IndexStats& stats) {
    work.splits += stats.counters.splits;
    work.merges += stats.counters.merges;
    work.cache_misses += stats.counters.cache_misses;
  }

  void crash() {
    if (!failures.empty()) return;
    ++points;
    // Now and then only the process dies, and the power goes while it recovers.
    if (points % 200 == 0) return crash_during_recovery(disk_->after_kill());
    const Disk image = disk_->after_power_cut(seed_ * 1'000'003 + points);
    if (points % 200 == 100) return crash_during_recovery(image);
    recover(image);
  }

  // The power goes now, or else after a restart, as the recovery reaches each of its syncs.
  void crash_and_restart() {
    crash();
    crash_during_recovery(disk_->after_kill(), true);
  }

  void crash_during_recovery(const Disk& image, bool syncs_only = false) {
    image->set_hook([&](Io io, const std::string& /*file*/) {
      const bool wanted = syncs_only ? io == Io::kSync : io != Io::kRead;
      if (wanted) recover(image->after_power_cut(seed_ + ++points_in_recovery));
      return Verdict::kProceed;
    });
    recover(image);
    image->set_hook({});
  }

  void recover(const Disk& image) {
    try {
      // Its clock is behind the one that crashed, which must bring no key back.
      const auto its_background = std::make_shared<ManualEnvironment>();
      Options options = on(image, its_background);
      options.history_bytes = kHistoryBytes;
      const TestDatabase recovered(options);
      const std::vector<std::string> problems = recovered.problems();
      if (!problems.empty()) throw std::runtime_error(problems.front());
      if (!workload_.allows(recovered.dump(), sync_ != SyncMode::kAlways)) {
        throw std::runtime_error("the contents are not the model's");
      }
      if (sync_ == SyncMode::kAlways && points % 8 == 1)
        workload_.verify_applications(recovered, *its_background);
    } catch (const std::runtime_error& error) {
      failures.push_back(fmt::format("seed {}, point {}: {}", seed_, points, error.what()));
    }
  }

  std::uint64_t seed_;
  SyncMode sync_;
  Disk disk_ = std::make_shared<SimulatedFileSystem>();
  std::shared_ptr<ManualEnvironment> background_ = std::make_shared<ManualEnvironment>();
  Workload workload_{seed_, background_};
  std::optional<TestDatabase> db_;
  unsigned growth_ = 0;
  bool checkpointing_ = false;
};

TEST(Crash, AtEveryStepLosesNoAnsweredWrite) {
  for (const std::uint64_t seed : seeds()) {
    CrashTrial trial(seed, SyncMode::kAlways);
    // A recovery's time grows with the data, so in a long run most workloads are short.
    const bool is_long = seed % 16 == 1;
    trial.run(is_long ? 100 : 32);
    ASSERT_THAT(trial.failures, IsEmpty());
    fmt::print("seed {}: {} crash points, and {} more during recovery\n", seed, trial.points,
               trial.points_in_recovery);
    if (!is_long) continue;
    EXPECT_GT(trial.points_in_recovery, 0);
    EXPECT_GT(std::min({trial.work.splits, trial.work.merges, trial.work.cache_misses}), 20);
    EXPECT_GE(trial.points + trial.points_in_recovery, 2000);
  }
}

TEST(Crash, WithoutSyncsLeavesTheStateAfterSomeWholeCommand) {
  for (const std::uint64_t seed : seeds()) {
    CrashTrial trial(100 + seed, SyncMode::kNever);
    trial.run(38);
    ASSERT_THAT(trial.failures, IsEmpty());
  }
}

// The checks above mean something only if they fail when the engine's syncs are left out.
TEST(Crash, IsCaughtWhenASyncIsLeftOut) {
  const std::vector<std::pair<Io, std::string>> syncs{{Io::kSync, "log-"},
                                                      {Io::kSync, "log.new"},
                                                      {Io::kSync, "pages"},
                                                      {Io::kSyncDirectory, "db"}};
  for (const auto& [skipped_io, skipped_file] : syncs) {
    CrashTrial trial(1, SyncMode::kAlways);
    trial.run(80, [&](Io io, const std::string& file) {
      const bool skipped =
          io == skipped_io && file.starts_with(skipped_file) && file != "pages.new";
      return skipped ? Verdict::kSkip : Verdict::kProceed;
    });
    EXPECT_FALSE(trial.failures.empty()) << "without syncing " << skipped_file;
  }
}

// Every step is failed in turn, except that reads and writes of pages are sampled.
void fail_each_step(Verdict verdict, std::uint64_t seed) {
  bool reached = true;
  for (std::size_t target = 0; reached; ++target) {
    std::size_t steps = 0;
    std::size_t page_steps = 0;
    CrashTrial trial(seed, SyncMode::kAlways);
    const auto fail_once = [&](Io io, const std::string& file) {
      const bool on_a_page = file == "pages" && (io == Io::kRead || io == Io::kWrite);
      if (on_a_page && ++page_steps % 17 != 0) return Verdict::kProceed;
      return steps++ == target ? verdict : Verdict::kProceed;
    };
    trial.run(28, fail_once, false);
    ASSERT_THAT(trial.failures, IsEmpty()) << "failing step " << target;
    reached = steps > target;
    ASSERT_TRUE(reached || target > 80);
  }
}

TEST(Crash, AfterAnIoErrorAtAnyStepLosesNoAnsweredWrite) {
  for (const std::uint64_t seed : seeds()) fail_each_step(Verdict::kIoError, seed);
}

TEST(Crash, AfterAFullDiskAtAnyStepLosesNoAnsweredWrite) {
  for (const std::uint64_t seed : seeds()) fail_each_step(Verdict::kNoSpace, seed);
}

}  // namespace
}  // namespace keyleaf::testing
