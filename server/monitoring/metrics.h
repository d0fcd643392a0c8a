// The page at /metrics. docs/monitoring.md lists what is on it.
#pragma once

#include <string>

#include "server/monitoring/call_monitor.h"
#include "server/rpc/admission.h"
#include "server/service/backend.h"

namespace keyleaf::server {

// In Prometheus's text format. Waits for no writer and no disk.
std::string render_metrics(const Backend& backend, const Admission& admission,
                           const CallMonitor& calls);

}  // namespace keyleaf::server
