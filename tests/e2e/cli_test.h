// Fixtures that run the real client against real daemons.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <ostream>
#include <string>
#include <string_view>

#include "support/process.h"

namespace keyleaf::testing {

using ::testing::HasSubstr;

struct Ran {
  int status = 0;
  std::string out;
  std::string err;

  friend bool operator==(const Ran&, const Ran&) = default;
  friend std::ostream& operator<<(std::ostream& stream, const Ran& ran) {
    return stream << "status " << ran.status << ", out: " << ran.out << ", err: " << ran.err;
  }
};

inline Ran prints(std::string out, int status = 0) { return {status, std::move(out), ""}; }

// Ends with this status, no result, and a message that holds the text.
inline ::testing::Matcher<Ran> fails(int status, const std::string& text) {
  return ::testing::FieldsAre(status, "", HasSubstr(text));
}

// With R for the number of each "revision".
inline Ran hiding_revisions(Ran ran) {
  constexpr std::string_view kName = R"("revision":)";
  for (std::size_t at = 0; (at = ran.out.find(kName, at)) != std::string::npos;) {
    at += kName.size();
    ran.out.replace(at, ran.out.find_first_not_of("0123456789", at) - at, "R");
  }
  return ran;
}

// The "--from-line N" that comes last in a message.
inline std::string resume_flag(const std::string& message) {
  const std::size_t flag = message.rfind("--from-line");
  return message.substr(flag, message.rfind(')') - flag);
}

// Defines `certify NAME [OPTION...]`, which makes NAME.pem and NAME.key, for 127.0.0.1 or $ip.
inline constexpr std::string_view kCertifyFunction = R"(set -e
  certify() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj "/CN=$1" \
      -addext "subjectAltName=IP:${ip:-127.0.0.1}" -out "$1.pem" -keyout "$1.key" "${@:2}"
  }
)";

class ScriptTest : public ::testing::Test {
 protected:
  // Starts a bash script in the test's directory. In it, `keyleaf` talks to `servers`.
  Process start(const std::string& script, std::string_view input = {}) const {
    const auto programs = std::filesystem::path(KEYLEAF_PROGRAM).parent_path();
    return Process({"bash", "-o", "pipefail", "-c", "cd \"$1\"; PATH=$2:$PATH; " + script, "bash",
                    directory.path(), programs},
                   input, {"KEYLEAF_SERVER=" + servers});
  }

  // The process is the client itself, and takes SIGINT even if the test runner ignores it.
  Process start_interruptible(const std::string& words) const {
    return start("exec env --default-signal=INT keyleaf " + words);
  }

  Ran shell(const std::string& script, std::string_view input = {}) const {
    Process process = start(script, input);
    const int status = process.wait();
    return {status, process.out(), process.err()};
  }

  Ran keyleaf(const std::string& words, std::string_view input = {}) const {
    return shell("keyleaf " + words, input);
  }

  // Runs commands that only set the scene.
  void given(std::initializer_list<std::string> commands) const {
    for (const std::string& words : commands) {
      const Ran ran = keyleaf(words);
      ASSERT_EQ(ran.status, 0) << words << ": " << ran;
    }
  }

  TempDirectory directory;
  std::string servers;
};

// With a daemon of its own.
class CliTest : public ScriptTest {
 protected:
  CliTest() { servers = daemon.address(); }

  Daemon daemon{KEYLEAFD_PROGRAM, {"--data-dir", directory / "data"}};
};

}  // namespace keyleaf::testing
