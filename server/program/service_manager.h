// Tells systemd how the daemon is doing, by the protocol of sd_notify(3).
#pragma once

#include <string_view>

namespace keyleaf::server {

// The state is lines such as READY=1. Does nothing unless NOTIFY_SOCKET is set.
void notify_service_manager(std::string_view state);

}  // namespace keyleaf::server
