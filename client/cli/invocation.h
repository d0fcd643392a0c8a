#pragma once

#include <string>
#include <string_view>

#include "cli/command.h"
#include "cli/output.h"
#include "keyleaf/client/client.h"

namespace keyleaf::cli {

// What one run of a command works with.
struct Invocation {
  // Prints the result in the form that was asked for.
  void report(std::string_view text, const Object& object) const;

  const Arguments& arguments;
  const client::Client& client;
  Output& out;
  std::string index;
  bool json = false;
};

// From --server, KEYLEAF_SERVER and --timeout.
Result<client::ClientOptions> client_options(const Arguments& arguments);

Result<ExitStatus> invoke(const Command& command, const Arguments& arguments,
                          const client::Client& client, Output& out);

}  // namespace keyleaf::cli
