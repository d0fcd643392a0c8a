// Runs a grid of trials: each set of data, at each node size, on each kind of index.
#pragma once

#include <cstdint>
#include <functional>
#include <stop_token>
#include <string>
#include <vector>

#include "study/controls.h"
#include "study/trial.h"

namespace keyleaf::study {

// Makes its sample on demand, so that only one is in memory at a time.
struct DataSource {
  std::string name;  // Unique within a plan.
  std::uint32_t fields = 1;
  std::function<Result<Sample>(const std::stop_token&)> make_sample;
};

struct Contender {
  std::string name;
  client::IndexOptions options;  // The grid adds the fields and the node size.
};

struct Plan {
  std::size_t trials() const { return data.size() * node_bytes.size() * contenders.size(); }

  std::vector<DataSource> data;
  std::vector<std::uint32_t> node_bytes;
  std::vector<Contender> contenders;
  RangePlan ranges;
};

// Each trial has an index of its own, under a random name, which is removed however the trial ends.
// If that fails, the error names the index.
Result<std::vector<Trial>> run_experiment(const client::Client& client, const Plan& plan,
                                          const Controls& controls);

}  // namespace keyleaf::study
