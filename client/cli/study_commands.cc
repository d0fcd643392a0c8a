// Commands for studying how an index is built and behaves.
#include "cli/command.h"

namespace keyleaf::cli {

std::vector<Command> study_commands() { return {}; }

}  // namespace keyleaf::cli
