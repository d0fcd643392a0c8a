#pragma once

#include <chrono>

#include "cli/invocation.h"
#include "cli/progress.h"
#include "keyleaf/limits.h"
#include "study/controls.h"
#include "study/signal_watch.h"

namespace keyleaf::cli {

// Runs work that takes study::Controls, and lets it clean up when a signal ends it.
template <typename Work>
auto supervise(const Invocation& call, Progress& progress, Work work) {
  const study::SignalWatch signals(call.stop, std::chrono::seconds(limits::kMaxCleanupSeconds));
  auto result = work(study::Controls{
      .stop = signals.stop(), .give_up = signals.give_up(), .on_progress = [&](std::uint64_t done) {
        progress.update(done);
      }});
  if (call.shell && study::SignalWatch::process_should_end()) call.shell->finished = true;
  return result;
}

}  // namespace keyleaf::cli
