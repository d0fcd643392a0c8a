// Runs a benchmark: loads an index of its own, puts each mix to it, and drops it again.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <stop_token>
#include <string_view>
#include <vector>

#include "dataset/latency_histogram.h"
#include "keyleaf/client/client.h"
#include "study/controls.h"
#include "ycsb/steps.h"

namespace keyleaf::ycsb {

struct Plan {
  client::IndexOptions shape;
  std::vector<Mix> mixes;
  Steps::Setting setting{
      .loaded = 100'000, .distribution = Distribution::kZipfian, .connections = 4, .seed = 42};
  std::size_t value_bytes = 40;
  std::size_t batch_size = 1;  // 1 makes single calls.
  // A mix ends after its operations if they are given, and otherwise after the duration.
  std::optional<std::uint64_t> operations;
  std::chrono::seconds duration{3};
  // Operations a second, of all connections together. Unset, each goes as fast as it is answered.
  std::optional<std::uint64_t> rate;
};

struct Report {
  std::string_view phase;  // "load", or a mix's name.
  std::uint64_t operations = 0;
  std::uint64_t wrong_answers = 0;
  std::chrono::duration<double> elapsed{};
  // Of each batch or single operation. At a fixed rate, one that is late counts from when it was
  // due.
  dataset::LatencyHistogram latency;
};

using study::Controls;

client::Result<std::vector<Report>> run_benchmark(const client::Client& client, const Plan& plan,
                                                  const Controls& controls);

}  // namespace keyleaf::ycsb
