// Runs the inputs under corpus/: seeds for the fuzzers, and whatever has ever tripped a reader.
// A file's name begins with what the reader must make of it.
#include <gtest/gtest.h>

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

}  // namespace
}  // namespace keyleaf::testing
