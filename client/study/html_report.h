#pragma once

#include <span>
#include <string>

#include "study/trial.h"

namespace keyleaf::study {

// One page with charts and a table, which needs no script and no other file. `trials` is a whole
// grid, in the order that run_experiment() gives. `settings` is a sentence on how it was run.
std::string html_report(std::span<const Trial> trials, const std::string& settings);

}  // namespace keyleaf::study
