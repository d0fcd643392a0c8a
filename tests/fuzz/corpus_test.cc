// Runs the inputs under corpus/: seeds for the fuzzers, and whatever has ever tripped a reader.
// A file's name begins with what the reader must make of it.
#include <gtest/gtest.h>

#include "fuzz/cluster_readers.h"
#include "fuzz/readers.h"
#include "support/temp_directory.h"

namespace keyleaf::testing {
namespace {

void run_corpus(const char* reader, bool (*feed)(std::string_view)) {
  int inputs = 0;
  for (const auto& file :
       std::filesystem::directory_iterator(std::filesystem::path(KEYLEAF_CORPUS) / reader)) {
    const std::string name = file.path().filename();
    EXPECT_EQ(feed(read_file(file)), name.starts_with("accepted-")) << name;
    ++inputs;
  }
  EXPECT_GT(inputs, 0);
}

TEST(Corpus, LogsAreAcceptedOrRefusedAsNamed) { run_corpus("log", fuzz_log); }
TEST(Corpus, PagesAreAcceptedOrRefusedAsNamed) { run_corpus("page", fuzz_page); }
TEST(Corpus, BackupsAreAcceptedOrRefusedAsNamed) { run_corpus("backup", fuzz_backup); }

#ifdef KEYLEAF_HAS_CLUSTERS
TEST(Corpus, RaftLogsAreAcceptedOrRefusedAsNamed) { run_corpus("wal", fuzz_wal); }
TEST(Corpus, HeadFilesAreAcceptedOrRefusedAsNamed) { run_corpus("wal_head", fuzz_wal_head); }
TEST(Corpus, Format1LogsAreAcceptedOrRefusedAsNamed) {
  run_corpus("format_1_log", fuzz_format_1_log);
}
TEST(Corpus, PeersMessagesAreAcceptedOrRefusedAsNamed) { run_corpus("peer", fuzz_peer); }
#endif

}  // namespace
}  // namespace keyleaf::testing
