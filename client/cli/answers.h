// The answer to an operation on one key, as it is printed.
#pragma once

#include "cli/invocation.h"
#include "cli/record_text.h"

namespace keyleaf::cli {

// Prints a line such as "INSERT 7 -> OK", and gives the status that the outcome deserves.
ExitStatus report_answer(const Invocation& call, const KeyPrinter& keys,
                         const client::Operation& operation, const client::Answer& answer);

}  // namespace keyleaf::cli
