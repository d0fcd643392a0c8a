// The options of `experiment`.
#pragma once

#include <string>
#include <vector>

#include "cli/command.h"
#include "study/data_sources.h"
#include "study/report_files.h"

namespace keyleaf::cli {

struct ExperimentRequest {
  // For the report: the choices that its charts do not show.
  std::string settings() const;

  std::vector<std::string> files;  // If there are none, the recipe makes the data.
  dataset::TableOptions table_options;
  study::Recipe recipe;
  std::vector<std::uint32_t> node_bytes{256, 512, 1024};
  std::vector<study::Contender> contenders;
  study::RangePlan ranges;
  study::ReportFiles reports;
};

std::vector<Parameter> experiment_parameters();
Result<ExperimentRequest> read_experiment(const Arguments& arguments);

}  // namespace keyleaf::cli
