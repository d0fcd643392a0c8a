#pragma once

namespace keyleaf::cli {

// Sends the signal to this process's children, to theirs, and so on. False if there is no /proc to
// find them in.
bool signal_descendants(int signal);

}  // namespace keyleaf::cli
