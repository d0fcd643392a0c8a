// Asking a person before many records are removed.
#pragma once

#include <string_view>

#include "cli/invocation.h"

namespace keyleaf::cli {

Parameter yes_flag();
// Whether someone at a terminal is giving the command, and has not said --yes.
bool must_ask(const Invocation& call);
// Any answer but "y" or "yes" is no, and so is Ctrl-C or Ctrl-D. After a no, it says that nothing
// was removed.
bool ask(const Invocation& call, std::string_view question);

}  // namespace keyleaf::cli
