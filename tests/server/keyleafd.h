// Runs the real program on a directory of the test's own.
#pragma once

#include <gtest/gtest.h>

#include <string>

#include "server/stubs.h"
#include "support/process.h"
#include "support/temp_directory.h"

namespace keyleaf::testing {

inline auto Exits(int status, const std::string& output) {
  return ::testing::AllOf(::testing::StartsWith(fmt::format("{}: ", status)),
                          ::testing::HasSubstr(output));
}

inline bool logs(const Process& process, const std::string& text) {
  return eventually([&] { return process.err().contains(text); });
}

class Keyleafd : public ::testing::Test {
 protected:
  Daemon start(Arguments flags = {}) const {
    flags.insert(flags.end(), {"--data-dir", data});
    return Daemon(KEYLEAFD, flags);
  }

  // Runs it to its end, and gives "STATUS: OUTPUT".
  static std::string run(Arguments arguments, const Arguments& environment = {}) {
    arguments.insert(arguments.begin(), KEYLEAFD);
    Process process(arguments, "", environment);
    const int status = process.wait();
    return fmt::format("{}: {}{}", status, process.out(), process.err());
  }

  TempDirectory directory;
  std::string data = directory / "data";
};

}  // namespace keyleaf::testing
