// The two files that an experiment writes.
#pragma once

#include <span>
#include <string>

#include "study/trial.h"

namespace keyleaf::study {

struct ReportFiles {
  // Finds out beforehand whether the work would be in vain, or would overwrite its own input.
  Result<> check(std::span<const std::string> inputs) const;
  // Each appears whole or not at all.
  Result<> write(std::span<const Trial> trials, const std::string& settings) const;

  std::string csv;
  std::string html;
};

}  // namespace keyleaf::study
