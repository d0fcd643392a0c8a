// `keyleafd restore`: where it reads from, and whose files it makes.
#include <unistd.h>

#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

class Restoring : public CliTest {
 protected:
  void SetUp() override {
    ASSERT_EQ(shell("seq 50000 | sed 's/.*/&,value &/' > rows.csv").status, 0);
    given({"load rows.csv", "backup saved"});
  }

  // Restores into `copy` from what the command prints.
  Ran restore_output_of(const std::string& command) const {
    return shell("keyleafd restore - --data-dir copy < <(" + command + ")");
  }

  void expect_whole_copy() const {
    const Daemon copy(KEYLEAFD_PROGRAM, {"--data-dir", directory / "copy"});
    EXPECT_EQ(shell("cmp <(keyleaf dump) <(keyleaf --server " + copy.address() + " dump)").status,
              0);
  }

  const Ran restored = prints("RESTORE -> OK (indexes: 1, records: 50000)\n");
};

TEST_F(Restoring, ReadsFilesAndPipesPlainOrInGzip) {
  for (const std::string command : {
           "cat saved | keyleafd restore -",
           "keyleaf backup - | keyleafd restore -",
           "keyleafd restore - < saved",
           "keyleafd restore <(cat saved)",
           "gzip < saved | keyleafd restore -",
           "gzip < saved > packed; keyleafd restore packed",
           "{ head -c 999 saved | gzip; tail -c +1000 saved | gzip; } | keyleafd restore -",
       }) {
    SCOPED_TRACE(command);
    EXPECT_THAT(shell("rm -rf copy; " + command + " --data-dir copy"),
                ::testing::FieldsAre(0, restored.out, ::testing::_));
    expect_whole_copy();
  }
}

TEST_F(Restoring, ABadStreamLeavesNothingThatOpensAndCanBeFollowedByAGoodOne) {
  for (const auto& [command, cause] : std::initializer_list<std::pair<const char*, const char*>>{
           {"head -c -1 saved", "standard input is damaged before byte"},
           {"head -c 600000 saved", "cut short"},
           {"head -c 600000 saved; echo; tail -c +600002 saved", "a checksum fails"},
           {"cat saved saved", "something follows its end"},
           {"gzip < saved | head -c -4", "its gzip data is cut short"},
           {"gzip < saved | head -c -8; echo 1234567", "its gzip data cannot be unpacked"}}) {
    SCOPED_TRACE(command);
    EXPECT_THAT(restore_output_of(command), fails(1, cause));
    EXPECT_THAT(shell("keyleafd --data-dir copy --listen 127.0.0.1:0"), fails(3, "did not finish"));
  }
  EXPECT_EQ(restore_output_of("cat saved"), restored);
  expect_whole_copy();
}

TEST_F(Restoring, WhatIsNoBackupAtAllMakesNoDirectory) {
  EXPECT_THAT(restore_output_of("true"), fails(3, "standard input is empty"));
  EXPECT_THAT(restore_output_of("gzip < rows.csv"), fails(3, "is not a Keyleaf backup"));
  EXPECT_THAT(shell("keyleafd restore absent --data-dir copy"), fails(2, "cannot open absent"));
  EXPECT_FALSE(std::filesystem::exists(directory / "copy"));
}

TEST_F(Restoring, AStreamDoesNotOverwriteData) {
  ASSERT_EQ(restore_output_of("cat saved"), restored);
  EXPECT_THAT(restore_output_of("head -c 600000 saved"), fails(3, "is not empty"));
  expect_whole_copy();
}

TEST_F(Restoring, WhatRootMakesInAUsersDirectoryIsThatUsers) {
  if (::geteuid() != 0) GTEST_SKIP() << "only root can make another user's files";
  // The user can reach neither the backup nor, by this path, the directory.
  ASSERT_EQ(shell("chmod 700 . saved; install -d -o 4321 -g 8765 -m 700 copy home").status, 0);
  EXPECT_EQ(shell("keyleafd restore saved --data-dir copy"), restored);
  EXPECT_EQ(shell("keyleafd restore saved --data-dir home/new/data"), restored);
  EXPECT_EQ(shell("head -c 600000 saved | keyleafd restore - --data-dir home/cut").status, 1);
  {
    const Daemon as_root(KEYLEAFD_PROGRAM,
                         {"--data-dir", directory / "copy", "--checkpoint-log-size", "64K"});
    given({"--server " + as_root.address() + " --index more load rows.csv"});
  }
  EXPECT_EQ(shell("find copy home -printf '%U:%G\\n' | sort -u"), prints("4321:8765\n"));
}

}  // namespace
}  // namespace keyleaf::testing
